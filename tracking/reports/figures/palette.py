"""One colour and marker for each learner, in figures and in MLflow."""

from itertools import cycle, product
from typing import Any

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol. Markers serve in grey print.
_BUILT_IN = {
    "plug-in": ("#0072B2", "o"),
    "plug-in-nh": ("#56B4E9", "s"),
    "plug-in-sales": ("#332288", "X"),
    "hf-ucrl": ("#D55E00", "^"),
    "ucrl": ("#E69F00", "v"),
    "posterior": ("#009E73", "D"),
    "q-learning": ("#CC79A7", "P"),
    "online-base-stock": ("#882255", "<"),
    "random": ("#999999", ">"),
}
_SPARE = ["#999933", "#AA4499", "#117733", "#661100", "#44AA99", "#222222"]

Style = dict[str, Any]


def learner_styles(learners: list[str]) -> dict[str, Style]:
    """A built-in learner looks the same in every sweep. The others take the spare colours in turn."""
    spare = ((colour, marker) for marker, colour in cycle(product("*hpd", _SPARE)))
    looks = {name: _BUILT_IN.get(name) or next(spare) for name in learners}
    return {name: {"color": colour, "marker": marker} for name, (colour, marker) in looks.items()}
