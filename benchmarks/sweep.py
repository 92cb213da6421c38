"""The real command on the paper's study: time, memory, one worker against two, the driver's cost."""

import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

COMMAND = Path(sys.executable).with_name("exobench")


class Measured(NamedTuple):
    seconds: float
    computing: float  # from the first result to the last
    work: float  # the actors' seconds
    trials: int
    driver: float  # processor seconds, while computing
    megabytes: float  # the peak over all processes, with shared pages counted once

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s, of which computing {self.computing:.0f} s; {self.megabytes:.0f} MB"


def _memory(process: psutil.Process) -> float:
    total = 0
    with suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                total += getattr(each.memory_full_info(), "pss", 0) or each.memory_info().rss
    return total / 2**20


def run(folder: Path, workers: int) -> Measured:
    started, peaks = time.monotonic(), [0.0]
    command = [COMMAND, "run", "paper", "--out", folder, "--workers", str(workers)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def watch() -> None:
        while process.is_running():
            peaks.append(_memory(process))
            time.sleep(4)

    threading.Thread(target=watch, daemon=True).start()
    while not (folder / "trials").exists() and process.poll() is None:
        time.sleep(0.05)
    begun = time.monotonic(), sum(process.cpu_times()[:2])
    for line in process.stderr:
        if found := re.match(r"Computed (\d+) trials.*\(([\d.]+) s of work", line):
            computing, driver = time.monotonic() - begun[0], sum(process.cpu_times()[:2]) - begun[1]
            work, trials = float(found[2]), int(found[1])
    assert process.wait() == 0
    return Measured(time.monotonic() - started, computing, work, trials, driver, max(peaks))


def timed(*arguments: object) -> float:
    def once() -> float:
        started = time.monotonic()
        subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, check=True)
        return time.monotonic() - started

    return statistics.median(once() for _ in range(5))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, name) for name in ("warm", "two", "one")]
        subprocess.run([COMMAND, "run", "quickstart", "--out", folders[0]], capture_output=True, check=True)
        two = run(folders[1], 2)
        print(f"paper, 2 workers: {two}")
        print(f"again, finished: {timed('run', 'paper', '--out', folders[1]):.1f} s")
        print(f"--help: {timed('--help'):.2f} s; list: {timed('list'):.2f} s", flush=True)
        one = run(folders[2], 1)
        print(f"paper, 1 worker: {one}")
        assert len({(folder / "summary.csv").read_bytes() for folder in folders[1:]}) == 1
    print(f"trial throughput of 2 workers: {one.computing / two.computing:.2f}x that of 1")
    driver, work = two.driver / two.trials, two.work / two.trials
    print(f"per trial: driver {driver * 1e3:.1f} ms, actor {work * 1e3:.0f} ms, so {work / driver:.0f} cores")
