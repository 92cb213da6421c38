"""One look for each learner, in figures and in MLflow. Its colour follows from its name alone."""

import colorsys
import random
from functools import cache
from itertools import cycle, product
from typing import Any

import numpy as np

from exobench.learners import built_in_learners
from tracking.analysis.tuning_findings import own_learners
from tracking.reports.drawing.chart import MARKERS
from tracking.store.manifest import Manifest

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol. A new learner needs no entry.
_FIXED_COLOURS = {
    "plug-in": "#0072B2",
    "plug-in-nh": "#56B4E9",
    "plug-in-sales": "#332288",
    "hf-ucrl": "#D55E00",
    "ucrl": "#E69F00",
    "posterior": "#009E73",
    "q-learning": "#CC79A7",
    "online-base-stock": "#882255",
    "random": "#999999",
}
_FORMS = list(
    product([(), (5, 1.5), (2, 1.2), (5, 1.2, 1.2, 1.2)], MARKERS)
)  # these tell lines apart in grey

Style = dict[str, Any]  # the fields of a `Line`


def sweep_styles(manifest: Manifest) -> dict[str, Style]:
    """Return the style of each learner in `manifest`. The user's own get the strongest lines."""
    styles = learner_styles(manifest.learners)
    for name, marker in zip(sorted(own_learners(manifest) & set(styles)), cycle(MARKERS)):
        styles[name] |= {"width": 2.4, "size": 3.2, "dashes": (), "marker": marker}
    return styles


def learner_styles(learners: list[str]) -> dict[str, Style]:
    """Return a colour, marker and dashes for each of `learners`. Up to 48 differ even without colour."""
    built_in = _built_in_colours()
    forms = dict(zip(built_in, _FORMS, strict=False))
    for name in sorted(set(learners) - set(forms)):
        taken = {forms.get(other) for other in learners}
        preferred = random.Random(name).sample(_FORMS, len(_FORMS))
        forms[name] = min(preferred, key=lambda form: (form in taken, form in _FORMS[: len(built_in)]))
    return {
        name: {
            "learner": name,
            "color": built_in.get(name) or _own_colour(name),
            "dashes": dashes,
            "marker": marker,
        }
        for name in learners
        for dashes, marker in [forms[name]]
    }


@cache
def _built_in_colours() -> dict[str, str]:
    colours = dict(_FIXED_COLOURS)
    for name in built_in_learners():
        colours[name] = colours.get(name) or _far_from(list(colours.values()), name, tries=200)
    return colours


@cache
def _own_colour(name: str) -> str:
    """A colour for a user's learner. With many more tries, all such learners would get much the same one."""
    return _far_from(list(_built_in_colours().values()), name, tries=5)


def _far_from(taken: list[str], name: str, tries: int) -> str:
    """Draw `tries` colours with `name` as the seed, and return the one least like any that is `taken`."""
    draw = random.Random(name).uniform
    drawn = np.array([colorsys.hsv_to_rgb(draw(0, 1), draw(0.55, 1), draw(0.4, 0.95)) for _ in range(tries)])
    drawn *= (0.55 / (drawn @ [0.3, 0.59, 0.11])).clip(max=1)[:, None]  # dark enough to see on white
    others = np.array([list(bytes.fromhex(colour[1:])) for colour in [*taken, "#000000"]]) / 255
    distances = np.linalg.norm(_oklab(drawn)[:, None] - _oklab(others), axis=-1)
    return hex_colour(255 * drawn[distances.min(axis=1).argmax()])


def _oklab(rgb: np.ndarray) -> np.ndarray:
    """Convert to Ottosson's Oklab space, in which distances are close to those that the eye sees."""
    cones = rgb**2.2 @ np.array([[0.412, 0.536, 0.051], [0.212, 0.681, 0.107], [0.088, 0.282, 0.630]]).T
    return (
        np.cbrt(cones) @ np.array([[0.210, 0.794, -0.004], [1.978, -2.429, 0.451], [0.026, 0.783, -0.809]]).T
    )


def hex_colour(rgb: np.ndarray) -> str:
    """Return `rgb`, three numbers from 0 to 255, as text such as "#0072B2"."""
    return f"#{rgb.astype(np.uint8).tobytes().hex().upper()}"
