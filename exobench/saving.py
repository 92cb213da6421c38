"""Saving a policy to a file, and using it again as a rule. The file holds only numbers and text."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from exobench import npz, policies
from exobench.dynamics import Dynamics
from exobench.errors import InputError
from exobench.limits import require_at_most
from exobench.policies import Arrays, Policy

MAX_BYTES = 2**30


def save_policy(policy: Any, path: str | os.PathLike[str]) -> None:
    """Save a policy, so that `load_policy` can read it.

    Args:
        policy: The `policy` that `exobench.solve` returned, or the `rule` of a built-in learner's `Run`.
        path: The file to write. Its name should end in `.npz`.
    """
    if not isinstance(policy, Policy):
        policy = getattr(policy, "as_policy", lambda: None)()
    if policy is None:
        raise InputError(
            "only a policy that exobench found can be saved. For a function, keep its source code."
        )
    content = npz.pack(policies.to_arrays(policy) | _columns(policy.dynamics))
    try:
        Path(path).expanduser().write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


def load_policy(path: str | os.PathLike[str], scenario: Any = None) -> Any:
    """Read a saved policy.

    Args:
        path: A file that `save_policy` or `exobench solve --policy FILE.npz` wrote.
        scenario: The scenario in which it is to act. It is needed only to call the policy yourself.

    Returns:
        A rule, for `evaluate`, `simulate` or a sweep. It suits any problem with the same state and action.
    """
    file = Path(path).expanduser()
    try:
        require_at_most(f"the size of {file.name} in bytes", file.stat().st_size, MAX_BYTES, "")
        with file.open("rb") as opened:
            arrays = npz.unpack(opened)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except InputError:
        raise
    except Exception:  # zipfile, zlib and NumPy each have errors of their own
        arrays = {}
    if not arrays.keys() >= {"kind", "state_columns", "action_columns"}:
        raise InputError(f"{path} is not a saved policy. Write one with `exobench solve --policy FILE.npz`.")
    saved = SavedPolicy(file.stem, arrays)
    return saved if scenario is None else saved._exobench_bind(scenario.dynamics)


class SavedPolicy:
    """The `arrays` of a saved policy called `name`. It becomes a `Policy` once it is given a problem."""

    def __init__(self, name: str, arrays: Arrays) -> None:
        self.__name__ = name
        self.arrays = arrays

    def _exobench_bind(self, dynamics: Dynamics) -> Policy:
        for key, columns in _columns(dynamics).items():
            if self.arrays[key].tolist() != columns.tolist():
                saved, here = (", ".join(each.tolist()) for each in (self.arrays[key], columns))
                raise InputError(
                    f"{self.__name__} was saved for the {key.replace('_', ' ')} ({saved}), but this problem "
                    f"has ({here}). Solve this problem, and save its policy."
                )
        return policies.from_arrays(dynamics, self.arrays)

    def __call__(self, stage: int, state: Any) -> Any:
        """Refuse to act at `stage` in `state`, since the problem is not known yet."""
        raise InputError("to call a saved policy yourself, give its scenario: load_policy(path, scenario).")


def _columns(dynamics: Dynamics) -> Arrays:
    return {
        "state_columns": np.array(dynamics.state_columns),
        "action_columns": np.array([each.name for each in dynamics.actions]),
    }
