"""The suites never change, and a learner cannot do well on them without learning."""

import hashlib
from collections import defaultdict

import numpy as np
import pytest

from benchmarks import controls
from sweeps.execution.driving.scenarios import SolvedScenarios
from sweeps.spec.plan import load_plan
from tests.commands import ROOT
from tracking.store.folder import Folder

DIGESTS = {
    "suite-2": "fdab89592dd3bb7c",
    "suite-large": "0b5c1a678b9716c8",
    "suite-continuing": "414d137a0404340d",
}


@pytest.fixture(scope="module", params=DIGESTS)
def suite(request):
    return request.param, load_plan(request.param)


def test_a_suite_is_frozen_with_its_baselines(suite, tmp_path):
    name, plan = suite
    text = (ROOT / "sweeps" / "presets" / f"{name}.yaml").read_text(encoding="utf-8")
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == DIGESTS[name]
    assert not any(note.startswith("Warning") for note in plan.sources.notes)
    assert SolvedScenarios(Folder(tmp_path), plan.entries_to_solve, keep=False).missing == []


def test_several_laws_share_each_range_and_tuning_sees_none_of_them(suite):
    _, plan = suite
    groups = defaultdict(list)
    for entry in plan.scenarios:
        groups[controls.group_of(entry.settings)].append(entry.scenario)
        assert not (entry.scenario.feedback == "censored" and entry.scenario.law.context.memory)
    for group in groups.values():
        assert len(group) > 1 and len({each.law.size for each in group}) == 1
    for entry in plan.tuning_scenarios:
        twins = groups[controls.group_of(entry.settings)]
        assert not any(np.allclose(entry.scenario.law.table, each.law.table) for each in twins)


def test_on_suite_2_learning_beats_knowing_the_mixture_of_the_laws():
    assert controls.ratio(controls.regrets("suite-2", seeds=4)) < 1 / 3
