"""What a results folder keeps of each scenario, so that it can be read without the sweep's inputs."""

import dataclasses
import json

import numpy as np

import exobench
from exobench.context import Context
from exobench.errors import InputError, unknown
from exobench.planning.graph import UNREACHABLE
from exobench.planning.references import values_on_grid
from tracking.store import files
from tracking.store.folder import Folder
from tracking.store.manifest import ScenarioRecord

OPTIMAL = "optimal"  # stands for a learner's name in `exobench policy`
_KINDS = ("state", "action", "x")


def scenario_record(
    folder: Folder, scenario: exobench.Scenario, episodes: int, built_in: bool, keep: bool = True
) -> ScenarioRecord:
    """From the scenario's file, which is worked out first, and kept, if it is missing."""
    labels = {kind: scenario.labels_of(kind) for kind in _KINDS}
    wording = [(each.columns, repr(each.plain())) for each in labels.values()]
    key = files.digest(scenario.fingerprint, wording, scenario.notes, scenario.reference_actions)
    arrays = files.read_arrays(folder.scenario_file(key))
    facts = json.loads(arrays["facts"].item()) if "facts" in arrays else {}
    if not facts.keys() >= {"optimal", *scenario.references}:  # a family may have gained a heuristic
        scenario = dataclasses.replace(scenario)  # a copy, whose reduced models are freed on return
        facts = exobench.describe(scenario) | facts  # stored figures keep their last digit
        arrays = {"facts": np.array(json.dumps(facts))}
        arrays["policy"] = exobench.solve(scenario).policy
        for kind, each in labels.items():
            arrays[kind] = np.vstack([each.columns, each.as_text()])
        for name, reference in scenario.references.items():
            if len(reference.grid) == 1:
                arrays[curve_name(name)] = np.stack(
                    [*reference.grid.values(), values_on_grid(scenario, reference)]
                )
        if keep:
            files.write_arrays(folder.scenario_file(key), arrays)
    return ScenarioRecord(
        name=scenario.name,
        key=key,
        fingerprint=scenario.fingerprint,
        built_in=built_in,
        episodes=episodes,
        facts=facts,
        references={name: list(each.grid) for name, each in scenario.references.items()}
        | {name: [] for name in scenario.reference_actions},
    )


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
        path, value = folder.trial_file(results[learner].key), folder.values(results[learner].key, 1)[0, -1]
        if "policy" not in files.read_arrays(path):
            raise InputError(f"{learner} takes every action with equal probability. Ask for another learner.")
        note = f"The last policy of the first evaluation seed. Its expected {scenario.objective} is "
        note += f"{value:.6g}; the optimum is {scenario.optimal:.6g}."
    labels = (folder.array(own_file, kind).tolist() for kind in _KINDS)
    return _labelled(folder.array(path, "policy"), *labels), note


def _labelled(
    policy: np.ndarray, states: list[list[str]], actions: list[list[str]], xs: list[list[str]]
) -> str:
    """A row for each stage and each state that it can reach. Each list of labels starts with its header."""
    context = Context.remembering(policy.shape[1], len(xs) - 1)
    lags = range(1, context.memory + 1)
    remembered = [
        [cell for lag in lags for cell in (xs[past[-lag] + 1] if lag <= len(past) else [""] * len(xs[0]))]
        for past in context.histories(len(xs) - 1)
    ]
    header = ["stage", *states[0], *(f"{name}_lag_{lag}" for lag in lags for name in xs[0]), *actions[0]]
    body = (
        [stage + 1, *states[state + 1], *remembered[history], *actions[policy[stage, history, state] + 1]]
        for stage, history, state in np.argwhere(policy != UNREACHABLE).tolist()
    )
    return files.csv_text(header, body)
