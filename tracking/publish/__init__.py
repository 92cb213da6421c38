"""MLflow, and its UI."""

__all__ = ["destinations", "publisher", "ui"]
