"""The optimal policy and each learner's last one, as pictures, where the state has one or two dimensions."""

from typing import NamedTuple

import numpy as np

from exobench.context import Context
from exobench.tabular.graph import UNREACHABLE
from tracking.analysis.finished import FinishedSweep
from tracking.reports.drawing.chart import Axis, Chart, Line, Panel
from tracking.reports.figures.palette import hex_colour
from tracking.reports.tables.marks import OPTIMAL, heading, label
from tracking.store.manifest import ScenarioRecord
from tracking.store.scenario_files import StoredLabels, stored_labels

RAMP = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])  # viridis
MOST_KEYS = 14


class _Dimension(NamedTuple):
    axis: Axis
    places: np.ndarray  # [entry]: its level


class _Slice(NamedTuple):
    """The part of a policy that is shown."""

    title: str
    x: _Dimension
    y: _Dimension
    actions: np.ndarray  # [entry]


def policy_chart(sweep: FinishedSweep, scenario: ScenarioRecord) -> Chart:
    """Return a picture of each policy on `scenario` in `sweep`, with no panels if none can be drawn."""
    if scenario.facts["states"] == 1:
        return Chart("", [])
    path = sweep.folder.scenario_file(scenario.key)
    labels = stored_labels(sweep.folder, path)
    states = labels["state"]
    varying = np.flatnonzero((states.rows != states.rows[0]).any(axis=0))
    if len(varying) not in (1, 2):
        return Chart("", [])
    states = StoredLabels([states.columns[column] for column in varying], states.rows[:, varying])
    policies = {OPTIMAL: sweep.folder.array(path, "policy")}
    if (policies[OPTIMAL] != UNREACHABLE).sum() < 2:
        return Chart("", [])
    for pair in sweep.finished_pairs(scenario.name):
        if (policy := sweep.policy(pair)) is not None:
            policies[label(pair)] = policy
    stage = _most_varied(policies[OPTIMAL])
    slices = [_slice(name, policy, stage, states, labels["x"]) for name, policy in policies.items()]
    used = np.unique(np.concatenate([each.actions for each in slices]))
    shades = np.linspace(0, len(RAMP) - 1, len(used))
    colours = np.stack([np.interp(shades, range(len(RAMP)), channel) for channel in RAMP.T], axis=1)
    panels = []
    for title, x, y, actions in slices:
        cells = np.full((len(y.axis.levels), len(x.axis.levels), 3), 255, dtype=np.uint8)
        cells[y.places, x.places] = colours[np.searchsorted(used, actions)]
        panels.append(Panel(x.axis, y.axis, title=title, cells=cells))
    key = [Line(label=heading(column), width=0) for column in labels["action"].columns]
    for index in np.unique(np.linspace(0, len(used) - 1, MOST_KEYS).round().astype(int)):
        text = labels["action"].text(used[index])
        key.append(Line(label=text, color=hex_colour(colours[index]), marker="s", size=4, width=0))
    return Chart("last policy of the first seed, white where no policy leads", panels, key)


def _most_varied(parts: np.ndarray) -> int:
    """The first stage or history at which the policy varies nearly as much as it ever does."""
    counts = [np.bincount(part[part != UNREACHABLE], minlength=1) for part in parts]
    variety = np.array([each.sum() - 0.999 * each.max() for each in counts])  # with none, the most states
    return int((variety >= 0.8 * variety.max()).argmax())


def _slice(name: str, policy: np.ndarray, stage: int, states: StoredLabels, xs: StoredLabels) -> _Slice:
    """The axes are the state's dimensions, then the past x, then the stage. What is left over is fixed."""
    pasts = Context.remembering(policy.shape[1], len(xs.rows)).histories(len(xs.rows))
    past_name = f"last {', '.join(xs.columns)}"

    def past(history: int) -> str:
        return "; ".join(map(xs.text, pasts[history])) or "none"

    if len(states.columns) == 2:
        history = _most_varied(policy[stage])
        title = f"{name}\nstage {stage + 1}" + (f", {past_name} {past(history)}" if history else "")
        (state,) = np.nonzero(policy[stage, history] != UNREACHABLE)
        x, y = (_dimension(states.columns[each], states.rows[state, each]) for each in (0, 1))
        return _Slice(title, x, y, policy[stage, history, state])
    table = policy[stage] if len(pasts) > 1 else policy[:, 0]
    across, state = np.nonzero(table != UNREACHABLE)
    if len(pasts) > 1:
        shown, places = np.unique(across, return_inverse=True)
        x = _Dimension(Axis(heading(past_name), levels=tuple(map(past, shown))), places)
        title = f"{name}\nstage {stage + 1}"
    else:
        x = _dimension("stage", across + 1)
        title = name
    return _Slice(title, x, _dimension(states.columns[0], states.rows[state, 0]), table[across, state])


def _dimension(name: str, values: np.ndarray) -> _Dimension:
    levels, places = np.unique(values, return_inverse=True)
    try:
        order = levels.astype(float).argsort()  # numbers may be stored as text
    except ValueError:
        order = np.arange(len(levels))
    return _Dimension(
        Axis(heading(name), levels=tuple(map(str, levels[order].tolist()))), order.argsort()[places]
    )
