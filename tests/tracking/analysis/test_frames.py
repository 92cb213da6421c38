import numpy as np
import pytest

import tracking
from tests.tracking.made_up import MadeUp, plain_scenario, tuning_trial
from tracking.analysis import csv_rows


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The keys of its scenarios collide with columns, with parameters and with logged curves."""
    made = MadeUp(tmp_path_factory.mktemp("frames"))
    chosen = {"settings": {"rate": 0.5, "seconds": 7, "estimated": "no", "state": 1}, "seconds": 2.5}
    logged = {
        "logged/entropy": [[0.3, np.nan]] * 3,
        "logged/regret": [[1, 2]] * 3,
        "logged/lead": [[5, 6]] * 3,
    }
    for lead in (0, 1):
        settings = {"lead": lead, "rate": 9, "seeds": "many", "seed": 3, "episodes": 2, "horizon": 1}
        scenario = plain_scenario(
            f"s{lead}", episodes=2, settings=settings, factors=["lead", "seed", "episodes"]
        )
        trials = [tuning_trial(1, **chosen["settings"])]
        made.add(scenario, "agent", [[12, 11], [13, 10]], logged, chosen, estimated=True, trials=trials)
        made.add(scenario, "plain", [[15, 14], [16, 14]])
    return tracking.load(made.finish())


def test_settings_are_columns_and_take_no_name_away(results):
    row = results.summary.iloc[2]
    assert row[["lead", "rate", "scenario_rate", "seeds", "scenario_seeds", "episodes"]].tolist() == [
        1,
        0.5,
        9,
        2,
        "many",
        2,
    ]
    assert row[["state", "parameter_state", "estimated", "trial_estimated"]].tolist() == [
        "complete",
        1,
        "no",
        True,
    ]
    assert "scenario_episodes" not in row and results.summary.columns.is_unique
    assert results.trials[["lead", "episodes", "scenario_rate"]].values.tolist() == [[0, 2, 9], [1, 2, 9]]
    assert results.comparisons.lead.tolist() == results.scenarios.lead.tolist() == [0, 1]
    assert "scenario_horizon" not in results.scenarios


def test_times_are_in_the_frames_and_not_in_the_csv_files(results):
    assert results.summary.iloc[0][["seconds", "trial_seconds"]].tolist() == [7, 2.5]
    assert "2.5" not in csv_rows.as_csv(results.manifest)["summary.csv"].splitlines()[1].split(",")


def test_curves_hold_the_varied_keys_and_what_was_logged(results):
    curves = results.curves("s1").set_index(["learner", "seed", "episode"])
    columns = ["lead", "scenario_seed", "regret", "logged_regret", "logged_lead", "entropy"]
    np.testing.assert_equal(
        curves.loc["agent", 0][columns].values, [[1, 3, 2, 1, 5, 0.3], [1, 3, 3, 2, 6, np.nan]]
    )
    assert len(curves) == 8 and curves.loc["plain"].entropy.isna().all()
