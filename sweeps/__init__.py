"""What to run and where: the sweep file, the search, the Ray actors and the command line.

`run`, the `Outcome` that it returns, and `debug` are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweeps.debugging import debug
    from sweeps.sweep import Outcome, run

__all__ = ["Outcome", "debug", "run"]


def __getattr__(name: str) -> Any:
    # On demand: `--help` must be quick, and a worker has none of the driver's libraries.
    if name not in __all__:
        raise AttributeError(name)
    from sweeps.installation import hidden_package_error

    if message := hidden_package_error():
        raise ImportError(message)
    return getattr(import_module("sweeps.debugging" if name == "debug" else "sweeps.sweep"), name)
