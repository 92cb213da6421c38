"""The speed of simulation beside DynaPlex's, on one core. DYNAPLEX_PYTHON names a Python that has DynaPlex.

Each contender runs this file in a process of its own, and plays base stock at lead time 10, drawing included.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable

PATHS = 1000
WARM_UP = 100
PERIODS = 5000
LEVEL = 49


def ours(kind: str) -> Callable[[], float]:
    import numpy as np

    import exobench
    from exobench.criteria import Criterion
    from exobench.policies import HeuristicPolicy
    from exobench.rules import as_policy
    from exobench.valuation import simulated_value

    @exobench.vectorised
    def rule(stage, state):
        return np.maximum(LEVEL - sum(state), 0)

    shop = exobench.inventory(
        horizon=50,
        lead_time=10,
        holding_cost=1,
        lost_sales_cost=4,
        demand=exobench.laws.poisson(5),
        paths=PATHS,
    )
    built_in = HeuristicPolicy(shop.dynamics, "best_base_stock", {"level": LEVEL})
    policy = built_in if kind == "built-in" else as_policy(rule, shop.dynamics)
    criterion = Criterion(WARM_UP + PERIODS, average=True, warm_up=WARM_UP)
    return lambda: simulated_value(shop, policy, criterion)


def dynaplex() -> Callable[[], float]:
    from dynaplex import PolicyComparer
    from dynaplex.modelling import DiscreteDist
    from dynaplex.models.lost_sales import BaseStockPolicy, LostSalesMDP

    shop = LostSalesMDP(4.0, 1.0, 10, DiscreteDist.poisson(5.0), bound_order_size_to_max_system_inv=True)
    comparer = PolicyComparer(
        shop, number_of_trajectories=PATHS, warmup_time=WARM_UP, horizon=PERIODS, workers=1
    )
    return lambda: comparer.assess(BaseStockPolicy(shop, LEVEL)).mean


def timed(simulate: Callable[[], float]) -> dict[str, float]:
    """The cost that `simulate` finds, and its least processor time in five runs, after one that compiles."""
    cost = simulate()
    seconds = []
    for _ in range(5):
        started = time.process_time()
        simulate()
        seconds.append(time.process_time() - started)
    return {"cost": cost, "seconds": min(seconds)}


def main() -> None:
    if not (python := os.environ.get("DYNAPLEX_PYTHON")):
        print("Left out: set DYNAPLEX_PYTHON.")
        return
    results = {}
    for name, program in {"DynaPlex": python, "built-in": sys.executable, "rule": sys.executable}.items():
        results[name] = json.loads(subprocess.check_output([program, "-P", __file__, name]))
        seconds = results[name]["seconds"]
        print(
            f"{name}: cost {results[name]['cost']:.3f}, "
            f"{PATHS * (WARM_UP + PERIODS) / seconds / 1e6:.0f} million "
            f"steps a second, {results['DynaPlex']['seconds'] / seconds:.2f}x DynaPlex's speed"
        )


if __name__ == "__main__":
    print(json.dumps(timed(dynaplex() if sys.argv[1] == "DynaPlex" else ours(sys.argv[1]))))
