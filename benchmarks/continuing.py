"""`adaptive` in one long run from sales alone.

It rewrites the tables of docs/studies/learning-from-sales.md.
"""

import time

import numpy as np
from scipy import stats

import exobench
import sweeps
import tracking
from benchmarks.pages import Rows, markdown, rewrite
from exobench import laws
from sweeps.spec.plan import load_plan

AFTER = (200, 1000, 5000)
PUBLISHED = ("2.50%", "1.20%", "0.81%")
LARGEST = 150
# Demands of other shapes. They played no part in the design of `adaptive`.
SHAPES = {
    "lumpy": laws.negative_binomial(10, cv=2, max=LARGEST).table.ravel(),
    "two-peaked": (laws.poisson(3, max=LARGEST).table + laws.poisson(17, max=LARGEST).table).ravel() / 2,
    "narrow": np.bincount([8, 9, 10, 11, 12], minlength=LARGEST + 1) / 5,
    "batches": np.bincount([0, 0, 0, 25, 25], minlength=LARGEST + 1) / 5,
}
OTHER_SHAPES = {
    "name": "other-shapes",
    "periods": 5000,
    "seeds": 12,
    "against": "best_capped_base_stock",
    "scenarios": [
        {"name": f"{name} {lead_time}", "problem": "inventory", "tables": False, "feedback": "censored"}
        | {"holding_cost": 1, "lost_sales_cost": cost, "lead_time": lead_time, "demand": law}
        for name, law in SHAPES.items()
        for lead_time, cost in [(1, 5), (7, 10)]
    ],
    "learners": ["adaptive"],
}


def profit_gaps(sweep: str | dict) -> dict[str, np.ndarray]:
    """For each scenario of `sweep`, `[seed, AFTER]`: the regret so far, as a share of the baseline's profit.

    Profit is the lost-sales cost times demand, less our cost. The baseline's is taken at its long-run rate,
    less the sales of the first lead time, which the empty start loses.
    """
    results = tracking.load(sweeps.run(sweep).folder)
    costs = results.summary.set_index("scenario").baseline_value
    gaps = {}
    for entry in load_plan(sweep).scenarios:
        name, settings = entry.scenario.name, entry.settings
        sales = settings["lost_sales_cost"] * entry.scenario.law.table.ravel() @ np.arange(LARGEST + 1)
        regret = results.curves(name, "adaptive").pivot(index="seed", columns="episode", values="regret")
        profits = (sales - costs[name]) * (np.array(AFTER) - settings["lead_time"])
        gaps[name] = regret[list(AFTER)].to_numpy() / profits
    return gaps


def cells(gaps: list[np.ndarray]) -> list[str]:
    """The mean of `gaps` over scenarios, with its standard error over seeds, after each length of run."""
    by_seed = np.mean(gaps, axis=0)
    return [
        f"{mean:.2%} ± {error:.2%}"
        for mean, error in zip(by_seed.mean(axis=0), stats.sem(by_seed), strict=True)
    ]


def table() -> Rows:
    yield ["Demand", "Learner", *(f"After {periods:,} periods" for periods in AFTER)]
    yield ["The 16 instances", "Published network", *PUBLISHED]
    yield ["The 16 instances", "`adaptive`", *cells(list(profit_gaps("learning-from-sales").values()))]
    others = profit_gaps(OTHER_SHAPES)
    for shape in SHAPES:
        yield [
            shape.capitalize(),
            "`adaptive`",
            *cells([gap for name, gap in others.items() if name.startswith(shape)]),
        ]


def seconds(periods: int) -> float:
    """The processor time of a run of `adaptive` for so many `periods`."""
    shop = exobench.inventory(
        periods=periods,
        lead_time=3,
        holding_cost=1,
        lost_sales_cost=5,
        demand=laws.poisson(10, max=LARGEST),
        tables=False,
        feedback="censored",
        against="best_capped_base_stock",
    )
    exobench.simulate(shop, "random", seeds=1)  # finds the baseline, which is then cached
    started = time.process_time()
    exobench.simulate(shop, "adaptive", seeds=2)
    return time.process_time() - started


def main() -> None:
    rewrite("docs/studies/learning-from-sales.md", [markdown(table())])
    short, long = seconds(2000), seconds(20_000)
    print(f"20,000 periods take {long / short:.1f} times as long as 2,000 ({long:.1f} s and {short:.1f} s)")
