"""Everything that needs numbered states: tables, exact solving and evaluation, and planning for learners.

- `tables` and `model` hold the known dynamics. `information` finds their ranks.
- `chain` takes one step of dynamic programming under a given law. On it, `exact` solves a finite horizon,
  and `long_run` the average and discounted criteria. `references` tunes the heuristics.
- `cap_check` compares a result with that under wider caps, and `checked` adds its warnings for users.
- `graph` unrolls the model over its stages. Learners plan on that graph, and episodes are played on it.
- `kernels` holds the loops that Numba compiles.

Shapes are written with the names of their axes, as in `values[stage, history, state]`. The exogenous input is
x, its distribution is the law, and a history is the last few values of x, on which the law may depend.
"""
