"""What a results folder keeps of each scenario, so that it can be read without the sweep's inputs."""

import dataclasses
import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import exobench
from exobench.context import Context
from exobench.errors import InputError, unknown
from exobench.labels import Labels
from exobench.tabular import checked
from exobench.tabular.graph import UNREACHABLE
from exobench.tabular.references import values_on_grid
from tracking.store import files
from tracking.store.folder import Folder
from tracking.store.manifest import BaselineRecord, ScenarioRecord

OPTIMAL = "optimal"  # stands for a learner's name in `exobench policy`
_SEARCH_REVISION = 2  # raise it when a fix changes the best heuristics or their warnings
_KINDS = ("state", "action", "x")
_RELEASED_SIZE = 25_000_000  # states x actions x exogenous values. Up to it, keys are the first release's


class StoredLabels(NamedTuple):
    columns: list[str]
    rows: np.ndarray  # [value, column], as numbers or text

    def text(self, number: int) -> str:
        return ", ".join(map(str, self.rows[number].tolist()))


def _table(labels: Labels, is_large: bool = False) -> np.ndarray:
    """[value, column]. Text is slow, but keeps a list's 1 from becoming 1.0 beside a 0.5."""
    if is_large or isinstance(labels.values, np.ndarray):
        with suppress(ValueError):  # they are not all of one shape
            table = np.asarray(labels.values).reshape(len(labels.values), len(labels.columns))
            if table.dtype.kind in "biuf":
                return table
    return labels.as_text()


def _wording(labels: Labels, is_large: bool) -> str:
    if is_large:
        return hashlib.sha256(_table(labels, is_large).tobytes()).hexdigest()
    return repr(labels.plain())


def stored_labels(folder: Folder, path: Path) -> dict[str, StoredLabels]:
    """Of "state", "action" and "x". The first release kept the rows as text, under the columns' names."""
    tables = {kind: folder.array(path, kind) for kind in _KINDS}
    return {
        kind: StoredLabels(
            table[0].tolist(), table[1:] if len(table) > 1 else folder.array(path, f"{kind}/rows")
        )
        for kind, table in tables.items()
    }


def scenario_record(
    folder: Folder, scenario: exobench.Scenario, episodes: int, built_in: bool, keep: bool = True
) -> ScenarioRecord:
    """From the scenario's file, which is worked out first, and kept, if it is missing."""
    labels = {kind: scenario.labels_of(kind) for kind in _KINDS}
    model = scenario.model
    is_large = model.n_states * model.n_actions * model.n_exogenous > _RELEASED_SIZE
    wording = [(each.columns, _wording(each, is_large)) for each in labels.values()]
    key = files.digest(scenario.fingerprint, wording, scenario.notes, scenario.reference_actions)
    arrays = files.read_arrays(folder.scenario_file(key))
    facts = json.loads(arrays["facts"].item()) if "facts" in arrays else {}
    # The warnings depend on which caps are defaults, which the key does not say.
    method = json.dumps([_SEARCH_REVISION, scenario.default_caps and sorted(scenario.default_caps.values)])
    is_outdated = bool(scenario.references) and str(arrays.get("method")) != method
    if is_outdated or not facts.keys() >= {"optimal", *scenario.references}:
        scenario = dataclasses.replace(scenario)  # a copy, whose reduced models are freed on return
        solved = checked.answer(scenario)
        facts = _keeping_last_digits(checked.facts_of(solved), facts)
        arrays = {"facts": np.array(json.dumps(facts)), "method": np.array(method)}
        arrays["policy"] = solved.optimum.policy
        for kind, each in labels.items():
            arrays |= {kind: np.array([each.columns]), f"{kind}/rows": _table(each, is_large)}
        for name, reference in scenario.references.items():
            if len(reference.grid) == 1:
                curve = np.stack([*reference.grid.values(), values_on_grid(scenario, reference)])
                arrays[curve_name(name)] = curve[:, np.isfinite(curve[1])]
        if keep:
            files.write_arrays(folder.scenario_file(key), arrays)
    return ScenarioRecord(
        name=scenario.name,
        key=key,
        fingerprint=scenario.fingerprint,
        built_in=built_in,
        episodes=episodes,
        baseline=BaselineRecord(name=OPTIMAL, value=facts["optimal"]),
        facts=facts,
        references={name: list(each.grid) for name, each in scenario.references.items()}
        | {name: [] for name in scenario.reference_actions},
    )


def _keeping_last_digits(facts: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    """The new facts, but with each stored figure that differs from its new value only by rounding."""
    return facts | {
        key: old
        for key, old in stored.items()
        if isinstance(old, float) and math.isclose(old, facts.get(key, math.nan), rel_tol=1e-10)
    }


def curve_name(reference: str) -> str:
    """The array that holds a heuristic's value against its one parameter."""
    return reference.removeprefix("best_")


def policy_csv(folder: Folder, scenario_name: str, learner: str) -> tuple[str, str]:
    """The policy in the problem's own terms, and a line that says which policy it is."""
    manifest = folder.finished_manifest()
    if scenario_name not in (names := [each.name for each in manifest.scenarios]):
        raise unknown("scenario", scenario_name, names)
    scenario = manifest.scenario(scenario_name)
    path = own_file = folder.scenario_file(scenario.key)
    note = f"The optimal policy. Its expected {scenario.objective} is {scenario.optimal:.6g}."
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
        note += f"the optimum is {scenario.optimal:.6g}."
    labels = stored_labels(folder, own_file).values()
    return files.csv_text(*_labelled(folder.array(path, "policy"), *labels)), note


def write_policies(path: Path, policies: list[tuple[exobench.Scenario, np.ndarray]], by_stage: bool) -> None:
    """As one CSV file. Several scenarios get a column for their names, and share the others by name."""
    tables = []
    for scenario, policy in policies:
        labels = (scenario.labels_of(kind) for kind in _KINDS)
        header, body = _labelled(policy, *(StoredLabels(list(each.columns), _table(each)) for each in labels))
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
