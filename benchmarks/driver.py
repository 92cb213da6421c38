"""The driver's cost for a trial, with live tracking on, and how it grows from 2,000 trials to 20,000."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

SWEEPS = (2_000, "shared"), (20_000, "shared"), (2_000, "single")  # trials, and their calls to Ray
SEARCHES = 20


def tiny_sweep(trials: int, calls: str) -> dict[str, Any]:
    """The searches grow with the sweep, so that a scan of either would show."""
    scales = [1 + number / 1000 for number in range(trials // SEARCHES - 1)]  # and one evaluation
    learner: dict[str, Any] = {"learner": "q-learning"}
    if calls == "single":
        learner["timeout"] = 600  # such trials never share a call
    return {
        "episodes": 2,
        "seeds": 2,
        "scenarios": [{"name": f"shop-{n}", "base": "inventory-2", "episodes": 2 + n} for n in range(4)],
        "learners": [
            learner | {"name": f"q-{n}", "scale": [each * 10**-n for each in scales]}
            for n in range(SEARCHES // 4)
        ],
    }


def measure(trials: int, calls: str, folder: str) -> dict[str, float]:
    """The processor time of all of this process's threads, from reading the folder to the last result."""
    from sweeps import sweep

    spent = {"resume": 0.0, "compute": 0.0}

    def timed(name: str) -> None:
        step = getattr(sweep, name)

        def timed_step(*arguments: Any) -> Any:
            started = time.process_time()
            result = step(*arguments)
            spent[name] += time.process_time() - started
            return result

        setattr(sweep, name, timed_step)

    for name in spent:
        timed(name)
    assert sweep.run(tiny_sweep(trials, calls), folder).ok
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"driving": sum(spent.values()), "processor": time.process_time(), "megabytes": peak}


def in_a_new_process(trials: int, calls: str, folder: Path) -> dict[str, float]:
    started = time.monotonic()
    command = [sys.executable, "-m", "benchmarks.driver", str(trials), calls, str(folder)]
    printed = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(printed) | {"seconds": time.monotonic() - started}


def main() -> None:
    for trials, calls in SWEEPS:
        with tempfile.TemporaryDirectory() as scratch:
            first, again = (in_a_new_process(trials, calls, Path(scratch, "out")) for _ in range(2))
        print(
            f"{trials:,} trials in {calls} calls: driver {first['driving'] / trials * 1e3:.2f} ms a trial; "
            f"whole run {first['seconds']:.0f} s, of which its processor {first['processor']:.0f} s; "
            f"peak {first['megabytes']:.0f} MB; "
            f"resumed in {again['seconds']:.0f} s, of which its processor {again['processor']:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]), *sys.argv[2:])))
