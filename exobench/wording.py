"""Formats counts, keys and lists of names for messages and reports."""

import re


def counted(count: int, noun: str) -> str:
    """Write a count with its noun.

    Args:
        count: How many there are.
        noun: A singular noun whose plural ends in an added "s".

    Returns:
        Text such as "1 trial" or "2,000 trials".
    """
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def in_words(key: str) -> str:
    """Write a key for people to read.

    Args:
        key: A name with underscores, such as "best_base_stock".

    Returns:
        Its words. Two single letters at the end are written as a pair, so "best_s_S" gives "best (s, S)".
    """
    return re.sub(r"\b(\w) (\w)$", r"(\1, \2)", key.replace("_", " "))


def some_of(names: list[str], most: int = 3) -> str:
    """List names in a sentence, and shorten a long list.

    Args:
        names: One name or more.
        most: The most items to write, where a count of the rest is one item.

    Returns:
        Text such as "a, b and c" or "a, b and 7 more".
    """
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
