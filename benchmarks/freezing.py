"""`python -m benchmarks.freezing PRESET` stores the simulated baselines of a new suite with the package.

A baseline that is stored already is never replaced, since published scores are measured against it.
"""

import sys

from exobench.scenario_arrays import scenario_arrays
from sweeps.execution.driving.scenarios import scenario_key
from sweeps.presets import frozen_scenario_file
from sweeps.spec.plan import load_plan
from tracking.store import files


def freeze(preset: str) -> None:
    """Compute and store each baseline of `preset` that is not stored yet."""
    for entry in load_plan(preset, to_run=False).entries_to_solve:
        file = frozen_scenario_file(scenario_key(entry))
        if entry.scenario.has_signed_regret and not file.exists():
            files.write_arrays(file, scenario_arrays(entry.scenario))
            print(f"{entry.scenario.name}: {file.stat().st_size:,} bytes", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        freeze(name)
