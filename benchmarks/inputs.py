"""Reading a till's log of a million rows, beside Python's own CSV reader on the same bytes."""

import csv
import io
import time
from datetime import datetime, timedelta
from typing import Any

from exobench import laws
from sweeps.inputs.history import read_history

ROWS = 1_000_000
CASES: dict[str, dict[str, Any]] = {
    "one item of 50, by day": {"where": {"item": "item3"}, "sum_by": "date"},
    "all items, by day": {"sum_by": "date"},
    "row by row": {},
}


def main() -> None:
    opened = datetime(2020, 1, 1)
    lines = (
        f"{n},{opened + timedelta(seconds=90 * n)},{n % 3},item{n % 50},{n % 3},2.50\n" for n in range(ROWS)
    )
    content = "".join(["invoice,date,store,item,qty,price\n", *lines]).encode()
    started = time.process_time()
    rows = sum(1 for _ in csv.reader(io.StringIO(content.decode()))) - 1
    splitting = time.process_time() - started
    print(f"csv.reader alone, {rows:,} rows: {splitting:.1f} s of processor time")
    for name, choices in CASES.items():
        started = time.process_time()
        laws.empirical(read_history(content, "qty", **choices).records)
        seconds = time.process_time() - started
        print(f"{name}: {seconds:.1f} s ({seconds / splitting:.1f}x)")
