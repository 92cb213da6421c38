"""`forecast` on two public data sets, and on steady demand. It rewrites docs/studies/backtests.md."""

import pandas as pd
from scipy import stats

import exobench
import sweeps
import tracking
from benchmarks.pages import Rows, data_file, markdown, rewrite
from exobench import laws
from tracking.reports.notebook import ShownResults

FEEDBACKS = ("reward", "censored")
INVENTORY_BENCH = {0: (0.680, 0.782), 4: (0.336, 0.350)}  # by lead time: their base stock, and their best
DISHES = ["calamari", "fish", "shrimp", "chicken", "koefte", "lamb", "steak"]


def results_of(name: str, scenarios: list[dict]) -> ShownResults:
    return tracking.load(sweeps.run({"name": name, "scenarios": scenarios, "learners": ["forecast"]}).folder)


def with_error(values: pd.Series, form: str) -> str:
    return f"{values.mean():{form}} ± {stats.sem(values):{form}}"


def clothes() -> Rows:
    yield [
        "Lead time",
        "Learner sees",
        "Their base stock",
        "Their best",
        "`forecast`, all articles",
        "Development articles",
        "Held-out articles",
    ]
    sales = pd.read_csv(data_file("hm-sales.csv"))
    totals = sales[sales.week >= "2019-02-11"].groupby("article").sold.agg(["sum", "size"])
    profits = pd.read_csv(data_file("hm-costs.csv")).set_index(["lead_time", "article"]).profit
    demand = {"replay": str(data_file("hm-sales.csv")), "column": "sold", "date": "week", "each": "article"}
    for feedback in FEEDBACKS:
        scenarios = [
            {"name": f"lead-{lead_time}", "problem": "inventory", "lead_time": lead_time, "holding_cost": 1}
            | {"feedback": feedback, "demand": demand | {"test_from": "2019-02-11"}}
            | {
                "lost_sales_cost": {
                    "column": "profit",
                    "file": str(data_file("hm-costs.csv")),
                    "where": {"lead_time": lead_time},
                }
            }
            for lead_time in INVENTORY_BENCH
        ]
        summary = results_of(f"clothes-{feedback}", scenarios).summary
        for lead_time, published in INVENTORY_BENCH.items():
            rows = summary[summary.lead_time == lead_time]
            average = pd.Series(
                rows.average_mean.to_numpy(), rows.scenario.str.extract(r"(\d{9})")[0].astype(int)
            )
            scores = (
                (1 - average * totals["size"] / (profits[lead_time] * totals["sum"])).clip(0).sort_index()
            )
            halves = (with_error(part, ".3f") for part in (scores, scores.iloc[::2], scores.iloc[1::2]))
            is_published = feedback == "reward"
            yield [
                lead_time,
                "demand" if is_published else "sales",
                *(f"{each:.3f}" if is_published else "" for each in published),
                *halves,
            ]


def restaurant() -> Rows:
    yield ["Features", "Learner sees", "Saving against the sample quantile"]
    demand = {"replay": str(data_file("yaz-demand.csv")), "column": DISHES, "date": "date"}
    demand |= {"from": "2013-10-31", "test_from": "2015-05-07"}
    kitchen = {"problem": "perishable", "shelf_life": 1, "lead_time": 0, "holding_cost": 0, "waste_cost": 1}
    choices = {
        "Dates": {},
        "Dates, holidays, closed days, past temperature": {
            "known_ahead": ["is_holiday", "is_closed"],
            "features": ["temperature"],
        },
    }
    for number, (label, features) in enumerate(choices.items()):
        for feedback in FEEDBACKS:
            scenario = kitchen | {"lost_sales_cost": 9, "feedback": feedback, "demand": demand | features}
            results = results_of(f"restaurant-{number}-{feedback}", [scenario])
            quantile = results.scenarios.set_index("name").planned_once_on_the_history
            savings = 1 - results.summary.set_index("scenario").average_mean / quantile
            yield [label, "demand" if feedback == "reward" else "sales", with_error(savings, ".1%")]


def steady() -> Rows:
    yield ["Demand", "Lead time", "Learner sees", "`adaptive`", "`forecast`"]
    for (name, law), lead_time in zip(
        {"Poisson 10": laws.poisson(10, max=80), "Geometric 10": laws.geometric(10, max=80)}.items(),
        (0, 3),
        strict=True,
    ):
        for feedback in FEEDBACKS:
            shop = exobench.inventory(
                periods=500,
                lead_time=lead_time,
                holding_cost=1,
                lost_sales_cost=9,
                demand=law,
                tables=False,
                feedback=feedback,
            )
            runs = [exobench.simulate(shop, learner, seeds=8) for learner in ("adaptive", "forecast")]
            gaps = (with_error(run.regret[:, -1] / 500 / run.baseline.value, ".1%") for run in runs)
            yield [name, lead_time, "demand" if feedback == "reward" else "sales", *gaps]


def main() -> None:
    for number, table in enumerate((clothes, restaurant, steady)):  # the first table lists the files
        rewrite("docs/studies/backtests.md", [markdown(table())], first=number + 1)
