"""What a trial's result file holds. An actor that has run all its seeds packs it, to spare the driver."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from sweeps.execution.host import Piece

Arrays = dict[str, np.ndarray]

_OF_THE_WHOLE = ("policy", "about")  # every other array has a row for each seed


def seeds_in(arrays: Arrays) -> int:
    return len(arrays.get("values", ()))


def contents(stored: Arrays, pieces: list["Piece"], about: str) -> Arrays:
    """The stored seeds, and then those of the pieces."""
    parts = [{name: each for name, each in stored.items() if name not in _OF_THE_WHOLE}] if stored else []
    arrays = _joined([*parts, *map(_by_seed, pieces)])
    if (policy := stored.get("policy", pieces[0].policy)) is not None:
        arrays["policy"] = policy
    return arrays | {"about": np.array(about)}


def _by_seed(piece: "Piece") -> Arrays:
    assert piece.values is not None
    seeds = len(piece.values)
    arrays = {"values": piece.values, "seconds": np.full(seeds, piece.seconds / seeds)}
    arrays |= {f"logged/{name}": curves for name, curves in piece.logged.items()}
    of_agent = {"final": piece.final, "training": piece.training}
    return arrays | {name: array for name, array in of_agent.items() if array is not None}


def _joined(parts: list[Arrays]) -> Arrays:
    """Along the seeds, with NaN for those that lack an array."""
    if len(parts) == 1:
        return parts[0]
    shapes = {name: array.shape[1:] for part in parts for name, array in part.items()}
    return {
        name: np.concatenate(
            [part[name] if name in part else np.full((seeds_in(part), *shape), np.nan) for part in parts]
        )
        for name, shape in shapes.items()
    }
