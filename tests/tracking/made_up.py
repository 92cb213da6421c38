"""Finished results folders with given numbers, made without running anything."""

import numpy as np

from sweeps.execution.driving.scenarios import SolvedScenarios
from sweeps.spec.scenario_entries import ScenarioEntry
from tracking.analysis import statistics
from tracking.store.folder import Folder
from tracking.store.manifest import (
    BaselineRecord,
    Manifest,
    PairRecord,
    ScenarioRecord,
    TrialRecord,
    TuningRecord,
)

SIZES = ["horizon", "states", "actions", "exogenous_size", "transition_rank", "reward_rank"]


def plain_scenario(name="a", optimal=10.0, random=20.0, episodes=1, **fields):
    facts = {"name": name, "objective": "cost", "optimal": optimal, "random": random, "feedback": "reward"}
    facts |= dict.fromkeys([*SIZES, "effective_dimension"], 1) | fields.pop("facts", {})
    return ScenarioRecord(
        name=name, key="", fingerprint="", built_in=False, episodes=episodes, facts=facts, **fields
    )


def simulated_scenario(name="a", baseline=10.0, se=0.1, episodes=1, against="best_policy_found", **fields):
    """A scenario with no tables, and so with no optimum, sizes or ranks."""
    facts = {"name": name, "objective": "cost", "optimal": None, "feedback": "reward"}
    plain = {"key": "", "fingerprint": "", "built_in": False, "episodes": episodes}
    plain |= {"has_signed_regret": True, "is_scored_exactly": False, "learns_on_tables": False}
    return ScenarioRecord(
        name=name,
        facts=facts | fields.pop("facts", {}),
        baseline=BaselineRecord(name=against, value=baseline, se=se),
        **plain | fields,
    )


def continuing_scenario(name="long", periods=1000, update_every=1, **fields):
    updates = -(-periods // update_every)
    return simulated_scenario(name, episodes=updates, periods=periods, update_every=update_every, **fields)


def tuning_trial(score, **settings):
    return TuningRecord(settings=settings, state="complete", refined=False, score=score, winner_score=1)


class MadeUp:
    def __init__(self, path):
        self.folder, self.scenarios, self.pairs, self.seeds = Folder(path), {}, [], 1
        with self.folder.claimed():
            pass

    def add(self, scenario, learner, values, arrays=None, result=None, **fields):
        """`values` is [seed, episode], or None for a failure."""
        self.scenarios[scenario.name] = scenario
        record = TrialRecord(key=f"key{len(self.pairs)}", **result or {})
        if values is not None:
            arrays = {"values": np.asarray(values, dtype=float)} | (arrays or {})
            self.folder.write_trial(record.key, arrays)
            self.seeds = len(values)
            estimate = statistics.estimate(statistics.trial_scores(arrays, self.seeds, scenario), scenario)
            record = record.model_copy(update={"state": "complete", "estimate": estimate})
        plain = {"sees_exogenous": False, "searched": [], "log_scaled": [], "trials": []}
        names = {"id": record.key, "scenario": scenario.name, "learner": learner}
        self.pairs.append(PairRecord(**names, result=record, **plain | fields))

    def finish(self):
        learners = dict.fromkeys(pair.learner for pair in self.pairs)
        manifest = Manifest(
            name="made-up",
            seeds=self.seeds,
            seed=0,
            objective="regret",
            sweep={"learners": [{"name": name, "learner": name} for name in learners]},
            sweep_file="record/sweep.yaml",
            record=[],
            versions={},
            scenarios=list(self.scenarios.values()),
            planned=[pair.id for pair in self.pairs],
            pairs=self.pairs,
        )
        self.folder.write("sweep.json", manifest.model_dump_json())
        return self.folder.path


def solved_record(folder, scenario, episodes):
    """The record that a sweep gives to a scenario with exact regret. Its file is written to the folder."""
    entry = ScenarioEntry(scenario, episodes)
    return SolvedScenarios(folder, [entry]).record(entry)
