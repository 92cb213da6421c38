"""What `exobench list` prints."""

import inspect
import textwrap

from exobench.learners import built_in_learners
from exobench.learners.shared.parameters import Parameter
from exobench.problems import PROBLEMS, SCENARIOS
from sweeps.presets import description, presets

WIDTH = 120


def _line(name: str, text: str, indent: int = 2) -> str:
    start = f"{' ' * indent}{name:{22 - indent}} "
    return textwrap.fill(start + text, WIDTH, subsequent_indent=" " * 23, break_on_hyphens=False)


def _parameter(parameter: Parameter) -> str:
    if parameter.grid:
        return f"{parameter.help} (searched from {min(parameter.grid):g} to {max(parameter.grid):g})"
    return (
        parameter.help
        if parameter.default is None
        else f"{parameter.help} ({str(parameter.default).lower()})"
    )


def _is_short(value: object) -> bool:
    return isinstance(value, int | float | str | list) and len(str(value)) < 20


def listing() -> str:
    """Return the presets, scenarios, problems and learners with their parameters, as text."""
    lines = ["Presets", *(_line(name, description(path)) for name, path in presets().items())]
    lines += ["", "Scenarios"]
    for name, keys in SCENARIOS.items():
        shown = [f"{key} {value}" for key, value in keys.items() if _is_short(value)]
        lines.append(_line(name, ", ".join(shown)))
    lines += ["", "Problems"]
    lines += [
        _line(name, ", ".join(inspect.signature(inspect.unwrap(build)).parameters))
        for name, build in PROBLEMS.items()
    ]
    lines += ["", "Learners"]
    for name, learner in built_in_learners().items():
        summary = str(learner.__doc__).partition("\n")[0]
        lines.append(_line(name, f"{summary} Sees x." if learner.sees_exogenous else summary))
        lines += [_line(key, _parameter(each), indent=6) for key, each in learner.parameters.items()]
    return "\n".join(lines)
