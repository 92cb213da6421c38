"""What a results folder keeps of a scenario, as arrays: its facts, its baseline and its labels.

With these, the results can be read without the sweep's inputs.
"""

import dataclasses
import hashlib
import json
from contextlib import suppress
from typing import Any

import numpy as np

from exobench import answers, backtests, policies, scoring
from exobench.baselines import find_baseline
from exobench.labels import Labels
from exobench.policies import Arrays
from exobench.scenarios import Scenario
from exobench.tabular import checked
from exobench.tabular.references import values_on_grid

KINDS = ("state", "action", "x")
RELEASED_SIZE = 25_000_000  # states x actions x exogenous values. Up to it, labels are hashed as text


def scenario_arrays(scenario: Scenario) -> Arrays:
    """Solve `scenario`, and return all that is kept of it.

    Returns:
        `facts` and `references` (the parameters of each heuristic) as JSON. For episodes on tables,
        the optimal
        `policy`, the labels, and each heuristic's curve. Where regret may be negative, the `baseline/`. For a
        backtest, the `dates` and a `trace/` of each reference policy.
    """
    scenario = dataclasses.replace(scenario)  # a copy, whose caches are freed on return
    arrays: Arrays = {}
    references: dict[str, Any]
    if scenario.runs_on_graph:
        solved = checked.answer(scenario)
        facts = checked.facts_of(solved)
        references = {name: list(each.parameters) for name, each in solved.heuristics.items()}
        arrays = {"policy": solved.optimum.policy, **_label_arrays(scenario), **_heuristic_curves(scenario)}
    else:
        facts, rivals = answers.facts_and_rivals(scenario)
        references = {name: list(each.parameters) for name, each in rivals.items()}
    if scenario.has_signed_regret:
        arrays |= policies.nested("baseline", find_baseline(scenario).to_arrays())
    if scenario.law.is_recorded:
        arrays |= _traces(scenario)
    return arrays | {"facts": np.array(json.dumps(facts)), "references": np.array(json.dumps(references))}


def curve_name(reference: str) -> str:
    """The name of the array that holds the value of the heuristic `reference` against its one parameter."""
    return reference.removeprefix("best_")


def label_table(labels: Labels, is_large: bool = False) -> np.ndarray:
    """`labels` as an array `[value, column]`.

    Text is slow, but keeps a list's 1 from becoming 1.0 beside a 0.5. So it is used unless `is_large`.
    """
    if is_large or isinstance(labels.values, np.ndarray):
        with suppress(ValueError):  # they are not all of one shape
            table = np.asarray(labels.values).reshape(len(labels.values), len(labels.columns))
            if table.dtype.kind in "biuf":
                return table
    return labels.as_text()


def label_texts(scenario: Scenario) -> list[tuple[Any, str]]:
    """The columns of each kind of label of `scenario`, with text that changes whenever its values do."""
    if not scenario.has_tables:
        return []
    is_large = _is_large(scenario)
    return [
        (
            each.columns,
            hashlib.sha256(label_table(each, is_large).tobytes()).hexdigest()
            if is_large
            else repr(each.plain()),
        )
        for each in map(scenario.labels_of, KINDS)
    ]


def _is_large(scenario: Scenario) -> bool:
    model = scenario.model
    return model.n_states * model.n_actions * model.n_exogenous > RELEASED_SIZE


def _label_arrays(scenario: Scenario) -> Arrays:
    arrays: Arrays = {}
    for kind in KINDS:
        labels = scenario.labels_of(kind)
        arrays |= {kind: np.array([labels.columns]), f"{kind}/rows": label_table(labels, _is_large(scenario))}
    return arrays


def _heuristic_curves(scenario: Scenario) -> Arrays:
    arrays = {}
    for name, reference in scenario.references.items():
        if len(reference.grid) == 1:
            curve = np.stack([*reference.grid.values(), values_on_grid(scenario, reference)])
            arrays[curve_name(name)] = curve[:, np.isfinite(curve[1])]
    return arrays


def _traces(scenario: Scenario) -> Arrays:
    baseline = find_baseline(scenario)
    assert baseline.policy is not None
    calendar = backtests.source_of(scenario).calendar
    arrays = (
        {} if calendar.dates is None else {"dates": calendar.dates[calendar.first_test :][: scenario.periods]}
    )
    for name, policy in [
        (baseline.name, baseline.policy),
        (answers.PLANNED_ONCE, backtests.planned_once(scenario)),
    ]:
        arrays |= policies.nested(
            f"trace/{name}", scoring.trace(scenario, scoring.played_by(scenario, policy))
        )
    return arrays
