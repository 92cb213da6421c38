"""Time and memory on real demand with many values. Each case has a process of its own."""

import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import pandas as pd

import exobench
from benchmarks.pages import Rows, data_file, markdown
from benchmarks.scaling import peak_megabytes


def measure(lead_time: int, learner: str) -> list[object]:
    """The table's row for `learner` at `lead_time`. The time includes building the problem."""
    demand = exobench.laws.empirical(pd.read_csv(data_file("yaz-demand.csv")).chicken.tolist())
    started = time.process_time()
    shop = exobench.inventory(
        horizon=6, lead_time=lead_time, holding_cost=1, lost_sales_cost=4, demand=demand
    )
    exobench.simulate(shop, learner, episodes=100, seeds=8)
    seconds = time.process_time() - started
    gigabytes = peak_megabytes() / 1024
    return [lead_time, f"{shop.model.n_states:,}", f"`{learner}`", f"{seconds:.2g} s", f"{gigabytes:.2f} GB"]


def table() -> Rows:
    yield ["Lead time", "States", "Learner", "Processor time", "Peak memory"]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for case in product((1, 2), ("plug-in", "posterior")):
            yield pool.submit(measure, *case).result()


def main() -> None:
    markdown(table())
