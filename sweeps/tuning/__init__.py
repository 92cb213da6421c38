"""Hyperparameter tuning: for each learner on each scenario, a search that ends in one evaluated setting."""

__all__ = ["journal", "pruning", "quiet", "records", "search", "trial"]
