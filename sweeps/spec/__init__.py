"""A sweep, checked and resolved into pairs."""

__all__ = ["axes", "learner_entries", "pair", "plan", "scenario_entries", "schema", "study"]
