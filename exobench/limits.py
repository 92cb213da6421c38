"""The size limits. Each is checked by arithmetic, before anything large is allocated."""

import math

from exobench.errors import InputError, require_count

# Of every problem.
MAX_EXOGENOUS = 2_000  # values of x
MAX_HORIZON = 10_000
MAX_CURVES = 50_000_000  # seeds x episodes in one trial
MAX_BATCH_BYTES = 4 * 2**30  # a learner's own arrays, for the smallest batch of seeds

# Of tables. A larger problem is simulated.
MAX_TABLE = 25_000_000  # entries in one table: states x actions, or kinds x exogenous values
MAX_POLICY = 250_000_000  # stages x remembered histories x states
MAX_UNROLLED = 50_000_000  # the same times actions, to learn on; more for under five exogenous values
MAX_CYCLE = 200_000  # stages x states x actions, to learn on in a continuing run

# Of simulation.
MAX_COLUMNS = 500  # of a state, and of an action
MAX_PERIODS = 1_000_000  # of a continuing run
MAX_STEPS_PER_SEED = 50_000_000  # episodes x horizon
MAX_PATHS = 100_000
MAX_DRAWS = 1_000_000_000  # paths x periods


class TooLarge(InputError):
    """Input past a size limit."""


def _written(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"about 1e{math.log10(number):.0f}"


def require_at_most(what: str, size: int, limit: int, fix: str) -> None:
    """Raise `TooLarge` if `size` is above `limit`. The message names `what` is counted and the `fix`."""
    if size > limit:
        raise TooLarge(f"too large for memory: {what} is {_written(size)}, and the limit is {limit:,}. {fix}")


def power(base: int, exponent: int) -> int:
    """`base ** exponent`, cut off far above every limit so that an absurd exponent costs no time."""
    return int(base) ** min(int(exponent), 200)


def check_exogenous(size: int) -> None:
    """Raise `TooLarge` if x has too many values (`size`)."""
    require_at_most("the number of exogenous values", size, MAX_EXOGENOUS, "Use fewer, or coarser, values.")


def check_horizon(horizon: int) -> None:
    """Raise `InputError` unless `horizon` is a whole number within its limits."""
    require_count("horizon", horizon, least=1)
    require_at_most("the horizon", horizon, MAX_HORIZON, "Shorten it, or give `periods` for one long run.")


def check_size(
    states: int,
    actions: int,
    exogenous: int,
    horizon: int,
    fix: str = "Use fewer states or actions.",
    kinds: int | None = None,
) -> None:
    """Raise `TooLarge` if tables of this size cannot be built.

    Args:
        states, actions, exogenous: How many there are of each.
        horizon: The number of stages.
        fix: The advice with which the message ends.
        kinds: The number of kinds in two-level tables (see `Tables`). Without it, they are taken to be dense.
    """
    check_horizon(horizon)
    check_exogenous(exogenous)
    pairs = int(states) * int(actions)
    if kinds is None:
        require_at_most("states x actions x exogenous values", pairs * int(exogenous), MAX_TABLE, fix)
    else:
        require_at_most("states x actions", pairs, MAX_TABLE, fix)
        require_at_most("kinds x exogenous values", int(kinds) * int(exogenous), MAX_TABLE, fix)
    require_at_most("stages x states", horizon * int(states), MAX_POLICY, fix)


def check_run(episodes: int, seeds: int) -> None:
    """Raise `InputError` unless the numbers of `episodes` and `seeds` are whole, and within their limit."""
    require_count("episodes", episodes, least=1)
    require_count("seeds", seeds, least=1)
    require_at_most("seeds x episodes", seeds * episodes, MAX_CURVES, "Use fewer seeds or episodes.")
