"""Stored policies on tables, written out in the problem's own terms."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import exobench
from exobench.context import Context
from exobench.errors import InputError, unknown
from exobench.scenario_arrays import KINDS, label_table
from exobench.tabular.graph import UNREACHABLE
from tracking.store import files
from tracking.store.folder import Folder

OPTIMAL = "optimal"  # stands for a learner's name in `exobench policy`


class StoredLabels(NamedTuple):
    """What the numbers of the states, the actions or the values of x stand for."""

    columns: list[str]
    rows: np.ndarray  # [value, column], as numbers or text

    def text(self, number: int) -> str:
        """The value with this `number`, as text."""
        return ", ".join(map(str, self.rows[number].tolist()))


def stored_labels(folder: Folder, path: Path) -> dict[str, StoredLabels]:
    """The labels of "state", "action" and "x", from the scenario's file at `path` in `folder`."""
    # The first release kept the rows as text, under the columns' names.
    tables = {kind: folder.array(path, kind) for kind in KINDS}
    return {
        kind: StoredLabels(
            table[0].tolist(), table[1:] if len(table) > 1 else folder.array(path, f"{kind}/rows")
        )
        for kind, table in tables.items()
    }


def policy_csv(folder: Folder, scenario_name: str, learner: str) -> tuple[str, str]:
    """The last policy of `learner` on the scenario `scenario_name` in `folder`.

    Returns:
        The policy as CSV, and a line that says which policy it is.
    """
    manifest = folder.finished_manifest()
    if scenario_name not in (names := [each.name for each in manifest.scenarios]):
        raise unknown("scenario", scenario_name, names)
    scenario = manifest.scenario(scenario_name)
    if scenario.periods or not scenario.learns_on_tables:
        fix = "For the best policy, use `exobench solve --policy FILE.npz`."
        raise InputError(
            f"{scenario_name} is not played in episodes on tables, so no policy is stored. {fix}"
        )
    path = own_file = folder.scenario_file(scenario.key)
    note = f"The optimal policy. Its expected {scenario.objective} is {scenario.facts['optimal']:.6g}."
    if learner != OPTIMAL:
        results = {pair.learner: pair.result for pair in manifest.pairs_of(scenario_name)}
        if learner not in results:
            raise unknown("learner", learner, [*results, OPTIMAL])
        if results[learner].estimate is None:
            raise InputError(
                f"{learner} has no policy on {scenario_name}. It failed: {results[learner].error}"
            )
        path = folder.trial_file(results[learner].key)
        value = folder.values(results[learner].key, 1)[0, -1]
        stored = files.read_arrays(path, "policy", "final")
        if "policy" not in stored:
            raise InputError(f"{learner} takes every action with equal probability. Ask for another learner.")
        note = "The last policy of the first evaluation seed (its likeliest actions, if it is random). "
        note += f"Its expected {scenario.objective} is {stored.get('final', [value])[0]:.6g}; "
        note += f"the optimum is {scenario.facts['optimal']:.6g}."
    labels = stored_labels(folder, own_file).values()
    return files.csv_text(*_labelled(folder.array(path, "policy"), *labels)), note


def write_policies(path: Path, policies: list[tuple[exobench.Scenario, np.ndarray]], by_stage: bool) -> None:
    """Write `policies`, each with its scenario, as one CSV file at `path`. It has stages if `by_stage`.

    Several scenarios get a column for their names, and share the others by name.
    """
    tables = []
    for scenario, policy in policies:
        labels = (scenario.labels_of(kind) for kind in KINDS)
        header, body = _labelled(
            policy, *(StoredLabels(list(each.columns), label_table(each)) for each in labels)
        )
        # A state and an action may have a column of the same name.
        keys = [(name, header[:index].count(name)) for index, name in enumerate(header)]
        tables.append(([scenario.name] if len(policies) > 1 else [], keys, body))
    columns = list(dict.fromkeys(key for _, keys, _ in tables for key in keys[0 if by_stage else 1 :]))
    rows = (
        [*name, *map(dict(zip(keys, row, strict=True)).get, columns)]
        for name, keys, body in tables
        for row in body
    )
    first = ["scenario"] if len(policies) > 1 else []
    files.write(path, files.csv_text([*first, *(name for name, _ in columns)], rows))


def _labelled(
    policy: np.ndarray, states: StoredLabels, actions: StoredLabels, xs: StoredLabels
) -> tuple[list[str], Iterator[list[Any]]]:
    """A header, and a row for each stage and each state that it can reach."""
    state_rows, action_rows, x_rows = (each.rows.tolist() for each in (states, actions, xs))
    context = Context.remembering(policy.shape[1], len(x_rows))
    lags = range(1, context.memory + 1)
    remembered = [
        [
            cell
            for lag in lags
            for cell in (x_rows[past[-lag]] if lag <= len(past) else [""] * len(xs.columns))
        ]
        for past in context.histories(len(x_rows))
    ]
    lagged = [f"{name}_lag_{lag}" for lag in lags for name in xs.columns]
    body = (
        [stage + 1, *state_rows[state], *remembered[history], *action_rows[action]]
        for stage, history in np.ndindex(policy.shape[:2])
        for state, action in enumerate(policy[stage, history].tolist())
        if action != UNREACHABLE
    )
    return ["stage", *states.columns, *lagged, *actions.columns], body
