"""All that needs only a step function: paths of x, evaluation by simulation, and planning by search.

A law is given here as its probabilities `[stage, history, x]`. An axis that it ignores has length 1.
"""
