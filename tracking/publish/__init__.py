"""MLflow, and its UI."""

__all__ = ["publisher", "ui"]
