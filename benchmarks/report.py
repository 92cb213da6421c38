"""How long the report of a large sweep takes to write and to open. The curves are made up, so no Ray runs."""

import shutil
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

import exobench
from tests.tracking.made_up import MadeUp, solved_record, tuning_trial
from tracking.analysis.finished import FinishedSweep
from tracking.reports.html_report import write_report

SEEDS, EPISODES = 100, 500
LEARNERS = ["plug-in", "posterior", "hf-ucrl", "ucrl", "q-learning"]
SCALES = [10.0**exponent for exponent in range(-5, 6)]


def made_up_folder(path: Path, scenarios: int) -> Path:
    """A grid of shops with every kind of figure. Three of the five learners are tuned."""
    made, rng = MadeUp(path), np.random.default_rng(0)
    shop = exobench.scenario("inventory-6")
    record, policy = solved_record(made.folder, shop, EPISODES), exobench.solve(shop).policy
    for holding, penalty in product(range(1, 1 + scenarios // 10), range(1, 11)):
        settings = {"holding_cost": holding, "lost_sales_cost": penalty}
        varied = {"settings": settings, "factors": list(settings), "group": "grid"}
        scenario = record.model_copy(update={"name": f"grid-{holding}-{penalty}", **varied})
        for rank, learner in enumerate(LEARNERS):
            gaps = rng.exponential(holding + penalty, (SEEDS, EPISODES)) / np.arange(1, EPISODES + 1) ** (
                1 - rank / 5
            )
            trials = [tuning_trial(1 + rng.random(), scale=scale) for scale in SCALES]
            search = {"searched": ["scale"], "log_scaled": ["scale"], "trials": trials} if rank > 1 else {}
            result = {"settings": {"scale": 1.0} if search else {}}
            made.add(scenario, learner, scenario.baseline.value + gaps, {"policy": policy}, result, **search)
    return made.finish()


def seconds_to_open(page: Path) -> float:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        options = ["--disable-background-networking", "--disable-component-update"]
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=options).new_page()
        started = time.perf_counter()
        tab.goto(page.as_uri())
        return time.perf_counter() - started


def main(scenarios: int = 200) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = made_up_folder(Path(scratch), scenarios)
        wall, processor = time.perf_counter(), time.process_time()
        page = write_report(FinishedSweep(folder))
        wall, processor = time.perf_counter() - wall, time.process_time() - processor
        print(f"{scenarios} scenarios x {len(LEARNERS)} learners, {SEEDS} seeds, {EPISODES} episodes")
        print(f"written in {wall:.1f} s ({processor:.1f} s of processor), {page.stat().st_size / 1e6:.1f} MB")
        if shutil.which("chromium"):
            print(f"opened in {seconds_to_open(page):.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
