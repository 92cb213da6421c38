"""The suites never change, and a learner cannot do well on them without learning."""

import hashlib
from collections import defaultdict

import numpy as np
import pytest

import exobench
from benchmarks import controls
from benchmarks.unavoidable import least_cost_from_sales
from sweeps.execution.driving.scenarios import SolvedScenarios
from sweeps.spec.plan import load_plan
from tests.commands import ROOT
from tracking.analysis.caveats import SUITE_CAVEATS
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


@pytest.mark.parametrize(("feedback", "by_hand"), [("reward", 0.5), ("censored", 1.0)])
def test_the_least_cost_from_sales_by_hand(feedback, by_hand):
    # Demand is 0 or 1, and then repeats. Ordering nothing costs 0.5 a day, but hides demand from sales.
    # Ordering one unit reveals it, but costs 1.5 on the first day.
    demand = exobench.laws.markov(np.eye(2), first=[0.5, 0.5])
    shop = exobench.inventory(horizon=2, holding_cost=3, lost_sales_cost=1, demand=demand, feedback=feedback)
    assert least_cost_from_sales(shop) == pytest.approx(by_hand)


def test_the_first_suites_caveat_gives_the_regret_that_cannot_be_avoided():
    hidden = exobench.scenario("perishable-markov", "censored")
    regret = 300 * (least_cost_from_sales(hidden) - exobench.solve(hidden).value)
    assert any(f"about {regret:,.0f} of the regret" in caveat for caveat in SUITE_CAVEATS)
