"""Optuna: the search for each pair's parameters."""

__all__ = ["journal", "pruning", "quiet", "records", "search", "trial"]
