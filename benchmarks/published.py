"""Published figures beside ours. It rewrites the tables of docs/studies/published.md."""

from itertools import product

import exobench
from benchmarks.pages import Rows, markdown, rewrite
from exobench import laws
from exobench.problems import PROBLEMS, SCENARIOS
from exobench.tabular.references import best_references

# For lead times 1 to 4: the optimum, and the best base stock.
ZIPKIN = {
    ("poisson", 4): [(4.04, 4.16), (4.40, 4.64), (4.60, 4.98), (4.73, 5.20)],
    ("poisson", 19): [(6.68, 6.73), (7.66, 7.84), (8.36, 8.60), (8.89, 9.23)],
    ("poisson", 39): [(7.84, 7.86), (9.11, 9.19), (10.04, 10.22), (10.79, 11.06)],
    ("geometric", 4): [(9.82, 10.04), (10.24, 10.70), (10.47, 11.13), (10.61, 11.44)],
    ("geometric", 19): [(19.22, 19.40), (20.89, 21.31), (22.06, 22.73), (22.95, 23.85)],
    ("geometric", 39): [(23.87, 24.00), (26.21, 26.55), (27.96, 28.51), (29.36, 30.12)],
}
# At lead time 2: the cost, the level and the cap.
CAPPED = {
    ("poisson", 4): (4.4057, 17, 5),
    ("poisson", 19): (7.7209, 21, 7),
    ("geometric", 4): (10.3215, 17, 4),
    ("geometric", 19): (21.0665, 28, 9),
}
# By mean demand: the cost, s and S.
ZHENG = {10: (35.022, 6, 40), 20: (49.173, 14, 62), 40: (64.512, 33, 87), 64: (78.402, 55, 74)}
DE_MOOR = {
    "perishable-lifo": 1603.597,
    "perishable-fifo": 1510.470,
    "perishable-4": 1501.965,
    "perishable-5": 1501.808,
}
HENDRIX = {(3, 15): 2.40, (4, 20): 2.47}  # by shelf life and largest order
# By expedite cost, for lead times 2 to 4.
BOETTCHER = {5: [16.7698, 16.8767, 16.8931], 10: [19.7333, 20.3411, 20.6122], 20: [23.0714, 24.3356, 25.0398]}
GIJSBRECHTS = {"best_capped_dual_index": [0.03, 0.06, 0.11], "best_dual_index": [0.18, 0.36, 0.49]}
OVER_THE_HORIZON = {
    "backorder-peak": 332.1767,
    "one-flight": 28769.2081,
    "multi-secretary-5": 2.220137,
    "multi-secretary-10": 5.089520,
    "multi-secretary-100": 49.953511,
}


def changed(name: str, **changes: object) -> exobench.Scenario:
    arguments = SCENARIOS[name] | changes
    return PROBLEMS[arguments.pop("problem")](**arguments)


def lost_sales(law: str, cost: int, lead_time: int, **more: int) -> exobench.Scenario:
    return changed(
        "lost-sales-1", demand=getattr(laws, law)(5), lost_sales_cost=cost, lead_time=lead_time, **more
    )


def hendrix_profit(life: int, max_order: int) -> float:
    """Each of the 5 units of mean demand earns 1, unless it is lost."""
    costs = {"unit_cost": 0.5, "lost_sales_cost": 1, "holding_cost": 0, "waste_cost": 0}
    shop = changed("perishable-fifo", shelf_life=life, max_order=max_order, demand=laws.poisson(5), **costs)
    return 5 - average(shop)


def average(scenario: exobench.Scenario) -> float:
    return exobench.solve(scenario, average=True).value


def best(scenario: exobench.Scenario, name: str) -> tuple[float, dict[str, float]]:
    alone = exobench.Scenario(scenario.model, scenario.law, references={name: scenario.references[name]})
    return best_references(alone, average=True)[name]


def zipkin() -> Rows:
    yield ["Demand", "Lost sale", "Lead time", "Optimum", "Ours", "Base stock", "Ours", "Level"]
    for (law, cost), lead_time in product(ZIPKIN, range(1, 5)):
        shop, (optimum, heuristic) = lost_sales(law, cost, lead_time), ZIPKIN[law, cost][lead_time - 1]
        ours = average(shop)
        if law == "geometric" and lead_time == 4:  # their tight default caps would cut base stock's orders
            shop = lost_sales(law, cost, lead_time, max_position=50, max_order=50)
        value, parameters = best(shop, "best_base_stock")
        figures = f"{optimum:.2f}", f"{ours:.4f}", f"{heuristic:.2f}", f"{value:.4f}"
        yield [law, cost, lead_time, *figures, parameters["level"]]


def capped_base_stock() -> Rows:
    yield ["Demand", "Lost sale", "Recomputed (level, cap)", "Ours"]
    for (law, cost), figures in CAPPED.items():
        value, parameters = best(lost_sales(law, cost, 2), "best_capped_base_stock")
        yield [
            law,
            cost,
            *(
                "{:.4f} ({}, {})".format(*each)
                for each in (figures, (value, parameters["level"], parameters["cap"]))
            ),
        ]


def fixed_cost() -> Rows:
    yield ["Instance", "Published optimum", "Ours", "Published (s, S)", "Ours"]
    cases = [
        (
            f"Backorders, mean {mean}",
            changed("backorder-batch", demand=laws.poisson(mean)),
            cost,
            f"{cost} ({s}, {S})",
        )
        for mean, (cost, s, S) in ZHENG.items()
    ]
    for name, shop, optimum, heuristic in [
        *cases,
        ("Lost sales", lost_sales("poisson", 14, 2, fixed_cost=5), 11.46, 11.62),
    ]:
        value, parameters = best(shop, "best_s_S")
        ours = f"{value:.4f} ({parameters['reorder_point']}, {parameters['level']})"
        yield [name, optimum, f"{average(shop):.4f}", heuristic, ours]


def perishables() -> Rows:
    yield ["Scenario", "States", "Recomputed", "Ours"]
    for name, cost in DE_MOOR.items():
        shop = exobench.scenario(name)
        yield [
            f"`{name}`",
            f"{shop.model.n_states:,}",
            f"{cost:.3f}",
            f"{exobench.solve(shop, discount=0.99).value:.4f}",
        ]


def hendrix() -> Rows:
    yield ["Shelf life", "Largest order", "Published", "Ours"]
    for terms, profit in HENDRIX.items():
        yield [*terms, f"{profit:.2f}", f"{hendrix_profit(*terms):.4f}"]


def dual_sourcing() -> Rows:
    yield ["Expedite cost", "Lead time", "Recomputed", "Ours"]
    for cost, lead_time in product(BOETTCHER, (2, 3, 4)):
        shop = changed("dual-sourcing-2", expedite_cost=cost, lead_time=lead_time)
        yield [cost, lead_time, f"{BOETTCHER[cost][lead_time - 2]:.4f}", f"{average(shop):.4f}"]


def dual_indices() -> Rows:
    yield ["Heuristic", "Lead time", "Published gap", "Ours", "Our cost"]
    for name, lead_time in product(GIJSBRECHTS, (2, 3, 4)):
        shop = changed("dual-sourcing-2", lead_time=lead_time)
        value, optimum = best(shop, name)[0], average(shop)
        gaps = f"{GIJSBRECHTS[name][lead_time - 2]}%", f"{(value - optimum) / (optimum + 200):.3%}"
        yield [name.removeprefix("best_").replace("_", " "), lead_time, *gaps, f"{value:.4f}"]


def over_the_horizon() -> Rows:
    yield ["Scenario", "Recomputed", "Ours"]
    for name, value in OVER_THE_HORIZON.items():
        yield [f"`{name}`", value, f"{exobench.solve(exobench.scenario(name)).value:.6f}"]


def main() -> None:
    in_page_order = (
        zipkin,
        capped_base_stock,
        fixed_cost,
        perishables,
        hendrix,
        dual_sourcing,
        dual_indices,
        over_the_horizon,
    )
    rewrite("docs/studies/published.md", [markdown(table()) for table in in_page_order])
