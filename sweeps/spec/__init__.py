"""A sweep, checked and resolved into pairs."""

__all__ = ["learner_entries", "plan", "schema"]
