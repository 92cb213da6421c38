"""Published figures on problems without tables, beside ours. It rewrites docs/studies/published-large.md."""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from statistics import mean

import yaml

import exobench
from benchmarks.pages import Rows, data_file, markdown, rewrite
from exobench.problems import PROBLEMS, SCENARIOS

# For lead times 6, 8 and 10: base stock, capped base stock, and the best network.
TEMIZOZ = {
    ("poisson", 4): [(5.508, 5.037, 4.872), (5.720, 5.193, 4.949), (5.871, 5.269, 4.992)],
    ("poisson", 19): [(10.184, 9.818, 9.648), (10.905, 10.370, 10.168), (11.475, 10.658, 10.549)],
    ("geometric", 4): [(11.840, 10.920, 10.751), (12.110, 10.977, 10.833), (12.300, 10.983, 10.870)],
    ("geometric", 19): [(25.522, 24.493, 24.200), (26.793, 25.389, 25.073), (27.798, 25.946, 25.712)],
}
# The fluid, hindsight and Lagrangian bounds, and the revenue of the bid prices from each.
TOPALOGLU = {
    "rm_200_4_1.0_4.0": (21531, 20904, 20439, 19367, 19634, 20018),
    "rm_200_4_1.6_8.0": (30570, 30494, 29413, 23573, 27204, 28381),
}
SHANG_AND_SONG = {(1, 0.75, 0.5, 0.25): 6.688, (5.5, 5.25, 2.75, 0.25): 20.008}
SOLVABLE = ["lost-sales-2", "lost-sales-4", "perishable-fifo", "perishable-lifo", "perishable-4"]
SOLVABLE += ["dual-sourcing-2", "dual-sourcing-4"]


def solved(scenario: dict, *flags: str) -> tuple[dict, float, float]:
    """What `exobench solve` prints for `scenario` with `flags`, its processor seconds and its peak GB."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "sweep.yaml")
        file.write_text(yaml.safe_dump({"scenarios": [scenario]}))
        command = [sys.executable, "-m", "sweeps", "solve", str(file), "--json", *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            (answer,) = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
    return answer, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def lost_sales() -> Rows:
    yield [
        "Demand",
        "Lost sale",
        "Lead time",
        "Published base stock",
        "Ours",
        "Published capped base stock",
        "Ours",
        "Published neural network",
        "Our search",
        "Seconds",
        "GB",
    ]
    gaps = []
    for (law, cost), by_lead_time in TEMIZOZ.items():
        for lead_time, published in zip((6, 8, 10), by_lead_time, strict=True):
            shop = {"problem": "inventory", "horizon": 50, "lead_time": lead_time, "holding_cost": 1}
            shop |= {"lost_sales_cost": cost, "demand": {law: 5}, "tables": False}
            answer, seconds, gigabytes = solved(shop, "--average")
            heuristics = answer["references"]
            ours = heuristics["best_base_stock"], heuristics["best_capped_base_stock"], answer["best"]
            cells = []
            for theirs, own in zip(published, ours, strict=True):
                cells += [f"{theirs:.3f}", f"{own:.3f} ({own / theirs - 1:+.2%})"]
            gaps.append(ours[-1] / published[-1] - 1)
            yield [law, cost, lead_time, *cells, f"{seconds:.0f}", f"{gigabytes:.2f}"]
    yield ["Mean", *[""] * 7, f"{mean(gaps):+.2%}", "", ""]


def gaps_to_the_optimum() -> Rows:
    yield ["Scenario", "Average cost of the searched policy", "Gap to the optimum"]
    for name in SOLVABLE:
        arguments = dict(SCENARIOS[name])
        family = PROBLEMS[arguments.pop("problem")]
        with warnings.catch_warnings(action="ignore", category=exobench.ResultWarning):
            optimum = exobench.solve(family(**arguments), average=True).value
            found = exobench.solve(family(**arguments, tables=False), average=True).value
        gap = f"{found / optimum - 1:.2%} ± {found.se / optimum:.2%}"
        yield [f"`{name}`", f"{found:.4f}", gap]


def airlines() -> Rows:
    yield [
        "Network",
        "Method",
        "Published bound",
        "Ours",
        "Published revenue",
        "Ours",
        "Seconds for all three",
    ]
    for name, published in TOPALOGLU.items():
        answer, seconds, _ = solved({"problem": "airline", "file": str(data_file(f"{name}.txt"))})
        for index, method in enumerate(("fluid", "hindsight", "lagrangian")):
            policy = f"{method}_bid_prices"
            revenue = f"{answer['references'][policy]:,.0f} ± {answer['errors'][policy]:.0f}"
            bounds = f"{published[index]:,}", f"{answer['bounds'][method]:,.0f}"
            yield [
                f"`{name}`",
                method,
                *bounds,
                f"{published[3 + index]:,}",
                revenue,
                "" if index else f"{seconds:.0f}",
            ]


def serial_chains() -> Rows:
    yield ["Holding costs", "Published, without stock in transit", "Ours"]
    for costs, published in SHANG_AND_SONG.items():
        chain = exobench.serial(
            horizon=50,
            demand=exobench.laws.poisson(4),
            backorder_cost=9,
            lead_times=[0, 1, 1, 1],
            holding_costs=costs,
        )
        yield [", ".join(map(str, costs)), published, f"{exobench.solve(chain, average=True).value:.4f}"]


def main() -> None:
    for number, table in enumerate((lost_sales, gaps_to_the_optimum, airlines, serial_chains)):
        rewrite("docs/studies/published-large.md", [markdown(table())], first=number)
