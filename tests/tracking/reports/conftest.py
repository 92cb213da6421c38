from itertools import product

import numpy as np
import pytest

import exobench
import tracking
from tests.tracking.made_up import MadeUp, solved_record, tuning_trial

HOSTILE = '<b>é ε 日 $x^$ 50% & "_"\x07</b>'


@pytest.fixture(scope="session")
def grid(tmp_path_factory):
    """A varied shop, with made-up curves for learners of every kind. The regret of `slow` is known."""
    made, rng = MadeUp(tmp_path_factory.mktemp("grid")), np.random.default_rng(0)
    trials = [
        tuning_trial(1 + rate + epsilon + (baseline == "none"), rate=rate, epsilon=epsilon, baseline=baseline)
        for rate, epsilon, baseline in product([0.01, 0.1, 1], [0, 0.5], ["mean", "none"])
    ]
    search = {"searched": list(trials[0].settings), "log_scaled": ["rate"], "linear_scaled": ["epsilon"]}
    search |= {"trials": trials, "importance": {"rate": 0.3, "epsilon": 0.1, "baseline": 0.6}}
    for lead, penalty in product([0, 1], [4, 9]):
        terms = {"lead_time": lead, "lost_sales_cost": penalty}
        shop = exobench.inventory(horizon=4, holding_cost=1, demand=[0.2, 0.5, 0.3], **terms)
        varied = {
            "name": f"shop {lead} {penalty}",
            "settings": terms,
            "factors": list(terms),
            "group": "shop",
        }
        scenario = solved_record(made.folder, shop, 40).model_copy(update=varied)
        policy = {"policy": exobench.solve(shop).policy}
        lucky = rng.exponential(1, (3, 40)) * [[0], [0.01], [5]] * (np.arange(40) < 20)
        made.add(scenario, "plug-in", scenario.baseline.value + lucky, policy, sees_exogenous=True)
        made.add(
            scenario, "slow", np.full((3, 40), scenario.baseline.value + (1 + lead) * penalty), estimated=True
        )
        values = scenario.baseline.value + 3 + rng.random((3, 40))
        made.add(scenario, HOSTILE, values, policy, {"settings": trials[0].settings}, **search)
        made.add(scenario, "__main__:Broken", None, result={"error": "ValueError", "log": "logs/key.log"})
    return tracking.load(made.finish())
