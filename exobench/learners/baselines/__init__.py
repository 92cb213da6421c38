"""Learners from outside the paper, which a comparison is expected to include."""
