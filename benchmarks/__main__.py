import os
import platform
import sys
from importlib import import_module

SPEED = ["planning", "scaling", "solver", "simulator", "sweep", "driver", "report", "inputs", "publishing"]
QUALITY = [
    "tuning",
    "learners",
    "adaptive",
    "published",
    "large",
    "continuing",
    "backtests",
    "suites",
    "claim",
    "controls",
    "paper",
    "first_suite",
    "beyond",
    "intervals",
    "wide",
]

os.environ |= {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}  # before NumPy loads: figures are per core

if unknown := set(sys.argv[1:]) - {*SPEED, *QUALITY}:
    sys.exit(f"Unknown part {unknown.pop()!r}. Valid: {', '.join(SPEED + QUALITY)}.")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for part in sys.argv[1:] or SPEED:
    print(f"\n## {part}", flush=True)
    import_module(f"benchmarks.{part}").main()
