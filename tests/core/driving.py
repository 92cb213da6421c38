"""Running a learner on draws that the test chooses."""

import numpy as np

from exobench import inventory, simulation
from exobench.learners import built_in_learners, find_learner
from exobench.tabular.environment import Environment

# Those that learn in episodes. tests/core/learners/test_on_steps.py has the others.
PLAYED = [
    name
    for name in built_in_learners()
    if name not in ("random", "no-feedback", "forecast", "cycle-gradient")
]


def shop(demand, **changes):
    terms = {"horizon": 3, "holding_cost": 1, "lost_sales_cost": 4, "demand": demand}
    return inventory(**terms | changes)


def lively(learner):
    """Parameters under which the policies respond to the data within a short run."""
    return {"ridge": 0.01} if learner == "hf-ucrl" else {}


def lead_time_for(learner):
    """One stage, if the learner allows it."""
    return 0 if learner == "aim" else 1


def start(scenario, learner, parameters=None, *, episodes, seeds=1):
    kind, rngs = find_learner(learner), [np.random.default_rng(seed) for seed in range(seeds)]
    return kind(scenario.knowledge, episodes, rngs, kind.complete(parameters or {}))


def interact(scenario, batch, uniforms):
    """Each episode's policies and their exact values, for `uniforms[episode, seed, stage]`."""
    environment = Environment(scenario, batch.graph, uniforms)
    for policy in simulation.interact(environment, batch, len(uniforms)):
        yield policy, environment.scores[-1]


def policies(scenario, batch, uniforms):
    """[episode, seed, stage, history, state] for `uniforms[episode, seed, stage]`; -1 where out of reach."""
    played = interact(scenario, batch, uniforms)
    return np.array([[batch.graph.table(actions) for actions in policy] for policy, _ in played])


def uniforms_for(scenario, draws):
    """The uniforms that give these values of x, under the scenario's i.i.d. law."""
    chances = scenario.law.table.ravel()
    return (chances.cumsum() - chances / 2)[draws]


def policies_on(scenario, learner, parameters, draws):
    """The policies when x is `draws[episode, seed, stage]`."""
    batch = start(scenario, learner, lively(learner) | parameters, episodes=len(draws), seeds=draws.shape[1])
    return policies(scenario, batch, uniforms_for(scenario, draws))
