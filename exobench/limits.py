"""The size limits. Each is checked by arithmetic, before anything large is allocated."""

import math

from exobench.errors import InputError, require_count

MAX_TABLE = 25_000_000  # states x actions x exogenous values
MAX_UNROLLED = 250_000_000  # the same, times stages and remembered histories
MAX_EXOGENOUS = 2_000
MAX_HORIZON = 10_000
MAX_CURVES = 50_000_000  # seeds x episodes in one trial
MAX_BATCH_BYTES = 4 * 2**30  # a learner's own arrays, for the smallest batch of seeds


class TooLarge(InputError):
    """Input past a size limit."""


def _written(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"about 1e{math.log10(number):.0f}"


def require_at_most(what: str, size: int, limit: int, fix: str) -> None:
    if size > limit:
        raise TooLarge(f"too large for memory: {what} is {_written(size)}, and the limit is {limit:,}. {fix}")


def power(base: int, exponent: int) -> int:
    """`base ** exponent`, cut off far above every limit so that an absurd exponent costs no time."""
    return int(base) ** min(int(exponent), 200)


def check_exogenous(size: int) -> None:
    require_at_most("the number of exogenous values", size, MAX_EXOGENOUS, "Use fewer, or coarser, values.")


def check_size(
    states: int, actions: int, exogenous: int, horizon: int, fix: str = "Use fewer states or actions."
) -> None:
    require_count("horizon", horizon, least=1)
    require_at_most("the horizon", horizon, MAX_HORIZON, "Shorten it.")
    check_exogenous(exogenous)
    table = int(states) * int(actions) * int(exogenous)
    require_at_most("states x actions x exogenous values", table, MAX_TABLE, fix)
    require_at_most("stages x states x actions x exogenous values", horizon * table, MAX_UNROLLED, fix)


def check_run(episodes: int, seeds: int) -> None:
    require_count("episodes", episodes, least=1)
    require_count("seeds", seeds, least=1)
    require_at_most("seeds x episodes", seeds * episodes, MAX_CURVES, "Use fewer seeds or episodes.")
