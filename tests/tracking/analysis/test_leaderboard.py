import json
from types import SimpleNamespace

import numpy as np
import pytest

import tracking
from tests.tracking.made_up import MadeUp, plain_scenario, tuning_trial
from tracking.analysis import leaderboard
from tracking.analysis.finished import FinishedSweep


def made_up(path, shares):
    """`shares` is learner -> scenario -> [seed] as a share of the random policy's regret, or None."""
    made = MadeUp(path)
    for learner, own in shares.items():
        for name, share in own.items():
            made.add(
                plain_scenario(name), learner, None if share is None else 10 + 10 * np.array(share)[:, None]
            )
    return made


def ranks(path, shares):
    board = leaderboard.rank(FinishedSweep(made_up(path, shares).finish()))
    return [tuple(row[:2]) for row in json.loads(json.dumps(board.standings))]  # as MLflow gets them


def test_the_score_by_hand(tmp_path):
    made = made_up(
        tmp_path,
        {
            "random": {"a": [1] * 4, "b": [1] * 4},
            "good": {"a": [0.09, 0.11, 0.1, 0.1], "b": [0.4] * 4},
            "perfect": {"a": [0] * 4, "b": [0.01] * 4},
            "broken": {"a": None, "b": None},
        },
    )
    made.add(plain_scenario("trivial", random=10.0), "good", [[10]] * 4)
    results = tracking.load(made.finish())
    board = results.leaderboard.set_index("learner")
    assert board.index.tolist() == ["perfect", "good", "random", "broken"]
    assert board.score.tolist() == pytest.approx([0.001, 0.2, 1, np.nan], nan_ok=True)
    assert board.beats.tolist() == ["good; random", "random", "", ""]
    assert (board.scenarios.tolist(), board.failed.tolist()) == ([2, 2, 2, 0], [0, 0, 0, 2])
    # The relative error on `a` is 0.0408, and is halved over two scenarios. Student's quantile is 3.182.
    ends = 0.2 * np.exp(np.array([-1, 1]) * 3.182 * 0.0408 / 2)
    assert board.loc["good", ["score_low", "score_high"]].tolist() == pytest.approx(ends, rel=1e-3)
    assert results.head_to_head.ratio.tolist() == pytest.approx([0.005, 0.001, 0.2])


def test_bystanders_do_not_reverse_a_rank(tmp_path):
    """The score of A is sqrt(0.02 x 0.01) = 0.0141, and that of B is sqrt(0.01 x 0.08) = 0.0283."""
    rivals = {"A": {"a": [0.02], "b": [0.01]}, "B": {"a": [0.01], "b": [0.08]}}
    assert ranks(tmp_path / "alone", rivals) == [("A", 1), ("B", 2)]
    bystanders = {"C": {"a": [0.014]}, "D": {"a": [0.015]}}
    assert ranks(tmp_path / "all", bystanders | rivals) == [("A", 1), ("B", 2), ("C", None), ("D", None)]
    board = tracking.load(tmp_path / "all").leaderboard
    assert board.score.tolist() == pytest.approx([0.0002**0.5, 0.0008**0.5, 0.014, 0.015])
    assert board.rank_on_own_scenarios.tolist()[2:] == [2, 2]  # on `a`, behind B and ahead of A


def test_a_learner_that_crashes_on_the_hard_scenario_is_not_first(tmp_path):
    shares = {
        "picky": {"easy": [0.005], "hard": None},
        "all-round": {"easy": [0.01], "hard": [0.9]},
        "random": {"easy": [1], "hard": [1]},
    }
    assert ranks(tmp_path, shares) == [("all-round", 1), ("random", 2), ("picky", None)]


def test_equals_share_a_rank_and_nobody_is_ranked_if_nobody_finished(tmp_path):
    tie = {"x": {"a": [0.5]}, "y": {"a": [0.5]}, "z": {"a": [1]}}
    assert ranks(tmp_path / "tie", tie) == [("x", 1), ("y", 1), ("z", 3)]
    circle = {"x": {"a": [0.1], "c": [0.9]}, "y": {"a": [0.2], "b": [0.1]}, "z": {"b": [0.2], "c": [0.8]}}
    assert ranks(tmp_path / "circle", circle) == [("x", None), ("y", None), ("z", None)]


def test_seconds_are_summed_and_are_empty_where_not_recorded(tmp_path):
    made = MadeUp(tmp_path)
    for name in "ab":
        made.add(plain_scenario(name), "timed", [[11]], result={"seconds": 1.5})
        trial = tuning_trial(1, scale=1).model_copy(
            update={"seconds": 4, "estimate": made.pairs[0].result.estimate, "key": name}
        )
        made.add(plain_scenario(name), "old", [[12]], trials=[trial])
    timed, old = leaderboard.rank(FinishedSweep(made.finish())).standings
    assert (timed.seconds, timed.tuning_seconds, old.seconds, old.tuning_seconds) == (3, 0, None, 8)


@pytest.mark.parametrize(("seeds", "scenarios"), [(2, 3), (4, 40), (8, 3)])
def test_intervals_and_verdicts_hold_their_level(tmp_path, seeds, scenarios):
    """Both learners have a mean share of 0.1, but one is steady and the other skewed."""
    rng, shares = np.random.default_rng(0), {str(name): [0.1] * seeds for name in range(scenarios)}
    real = FinishedSweep(made_up(tmp_path, {"steady": shares, "skewed": shares}).finish())
    shapes = {"steady": 20, "skewed": 3}
    drawn = SimpleNamespace(
        manifest=real.manifest,
        comparable_pairs=real.comparable_pairs,
        regrets=lambda pair: rng.gamma(shapes[pair.learner], 1 / shapes[pair.learner], seeds),
    )
    boards = [leaderboard.rank(drawn) for _ in range(200)]
    missed = [not each.score_low < 0.1 < each.score_high for board in boards for each in board.standings]
    assert (
        0 < np.mean(missed) < 0.075
        and np.mean([board.matches[0].verdict != "tie" for board in boards]) < 0.08
    )
