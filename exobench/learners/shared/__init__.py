"""What the learners share: their base classes, parameters and regressions."""
