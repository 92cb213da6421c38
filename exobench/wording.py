"""Wording that messages share."""

import re


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def in_words(key: str) -> str:
    """`best_s_S` as "best (s, S)": two letters at the end are a pair of symbols."""
    return re.sub(r"\b(\w) (\w)$", r"(\1, \2)", key.replace("_", " "))


def some_of(names: list[str], most: int = 3) -> str:
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
