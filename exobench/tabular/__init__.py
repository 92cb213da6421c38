"""The reduced model, exact solving and evaluation, the planner, and their kernels."""
