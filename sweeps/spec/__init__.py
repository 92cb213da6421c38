"""A sweep, checked and resolved into pairs."""

__all__ = ["axes", "pair", "plan", "schema"]
