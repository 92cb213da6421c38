"""The suite is cited, so it never changes."""

import hashlib
from statistics import geometric_mean

import pytest

from exobench import simulate
from sweeps.presets import presets
from sweeps.spec.plan import load_plan


def test_the_suite_is_as_it_was_released():
    settings = [line.partition("#")[0].rstrip() for line in presets()["suite"].read_text().splitlines()]
    assert hashlib.sha256("\n".join(filter(None, settings)).encode()).hexdigest()[:16] == "4021af68ebe8063f"


def test_the_suite_covers_both_feedbacks_and_every_kind_of_law():
    scenarios = [entry.scenario for entry in load_plan("suite").scenarios]
    kinds = {(each.feedback, each.law.context.per_stage, each.law.context.memory) for each in scenarios}
    laws = [(False, 0), (True, 0), (False, 1)]
    assert kinds == {(feedback, *law) for feedback in ("reward", "censored") for law in laws}
    assert {each.feedback for each in scenarios if each.law.size >= 50} == {"reward", "censored"}


@pytest.mark.parametrize("learner", ["hindsight", "replay-q"])
def test_the_score_of_a_replaying_learner_is_not_spoilt_by_its_first_episode(learner):
    # Ordering nothing in the first episode gave 0.043, behind hf-ucrl's 0.040.
    shares = []
    for entry in load_plan("suite").scenarios:
        regret = simulate(entry.scenario, learner, episodes=300, seeds=8).regret[:, -1].mean()
        random_regret = 300 * simulate(entry.scenario, "random", episodes=1, seeds=1).regret.item()
        shares.append(max(regret / random_regret, 1e-4))
    assert geometric_mean(shares) == pytest.approx(0.032, abs=0.003)
