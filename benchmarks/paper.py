"""Runs the preset `paper`, or reuses its results, and rewrites the tables of docs/studies/paper.md.

It also prints the figures behind that page's explanations of where we differ from the paper.
"""

import numpy as np

import exobench
import sweeps
from benchmarks.pages import TABLE, rewrite
from exobench import laws
from exobench.learners.hf_ucrl import HfUcrl
from exobench.tabular.knowledge import Episodes


class PrintedTarget(HfUcrl):
    """`hf-ucrl` with the regression target as the paper prints it: V(next state), without the reward."""

    def observe(self, episodes: Episodes) -> None:
        super().observe(episodes._replace(rewards=np.zeros_like(episodes.rewards)))


def with_the_printed_target() -> None:
    airline = exobench.scenario("airline-2")
    finals = [
        exobench.simulate(airline, PrintedTarget, {"scale": 10.0**exponent}, seeds=32).values[:, -1].mean()
        for exponent in range(-5, 6)
    ]
    print(f"airline-2, with the printed target: final rewards from {min(finals):.1f} to {max(finals):.1f}")


def closer_fit_to_scenario_five() -> None:
    demand = laws.stages([laws.poisson(mean, max=25) for mean in (3, 11, 4)])
    shop = exobench.inventory(horizon=3, holding_cost=3, lost_sales_cost=3, demand=demand)
    optimal = exobench.solve(shop).value
    base_stock = min(exobench.base_stock_costs(shop))
    random = exobench.simulate(shop, "random", episodes=1, seeds=1).values[0, 0]
    print(f"Poisson 3, 11 and 4: optimum {optimal:.2f}, base stock {base_stock:.2f}, random {random:.2f}")


def main() -> None:
    final = (sweeps.run("paper").folder / "tables" / "final.md").read_text("utf-8")
    rewrite("docs/studies/paper.md", TABLE.findall(final))
    with_the_printed_target()
    closer_fit_to_scenario_five()
