"""The environment variables that Ray is imported and started with. The caller's own are always restored."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path

Variables = Mapping[str, str | None]  # changes to the environment, in which None removes a variable

PACKAGES_DIR = Path(__file__).parents[3]  # the folder that holds `exobench` and `sweeps`

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "MLFLOW_TRACKING_URI": None,  # these may hold passwords, and Ray's processes have no use for them
    "MLFLOW_TRACKING_PASSWORD": None,
}
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


@cache
def import_ray() -> bool:
    """Import Ray, with the variables that it reads only then. Call this before any `import ray`.

    One of them turns off Ray's support for `uv run`, which uploads the working folder and builds a new
    Python environment from it.

    Returns:
        Whether the variables took effect. They do not if the user's code has imported Ray first.
    """
    is_first = "ray" not in sys.modules
    with temporary_environment({"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", **amd_gpu_variables()}):
        import_module("ray")
    return is_first


def amd_gpu_variables() -> Variables:
    """Name this process's AMD GPUs as Ray requires.

    SLURM sets only `ROCR_VISIBLE_DEVICES`, and Ray raises an error unless `HIP_VISIBLE_DEVICES` is set too.

    Returns:
        The missing variable, if any. It counts from 0, since HIP numbers only the GPUs that ROCR shows it.
    """
    granted = os.environ.get("ROCR_VISIBLE_DEVICES")
    if granted is None or "HIP_VISIBLE_DEVICES" in os.environ:
        return {}
    devices = [device for device in granted.split(",") if device not in ("", "-1", "NoDevFiles")]
    return {"HIP_VISIBLE_DEVICES": ",".join(map(str, range(len(devices))))}


def changed_environment(changes: Variables) -> dict[str, str]:
    """Return a copy of this process's environment, with `changes` applied."""
    return {name: value for name, value in {**os.environ, **changes}.items() if value is not None}


@contextmanager
def temporary_environment(changes: Variables) -> Iterator[None]:
    """Apply `changes` within this context. What Ray sets meanwhile, such as its debugger, is undone too."""
    before = dict(os.environ)
    _set_environment(changed_environment(changes))
    try:
        yield
    finally:
        _set_environment(before)


def _set_environment(wanted: dict[str, str]) -> None:
    for name in os.environ.keys() - wanted.keys():
        del os.environ[name]
    os.environ.update(wanted.items() - os.environ.items())
