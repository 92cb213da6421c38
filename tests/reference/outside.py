"""The baselines from outside the paper that are deterministic, given the order that breaks their ties."""

from collections import defaultdict
from itertools import product
from math import log, sqrt

import numpy as np

from tests.reference.baselines import PlugIn
from tests.reference.tables import DELTA, lowest_best


def product_limit(records, size, optimism):
    """The law of demand, from a list of (sales, stock)."""
    law, survival = np.zeros(size), 1.0
    for k in range(size):
        ended = sum(sales == k and stock > k for sales, stock in records)
        at_risk = sum(sales >= k and stock > k for sales, stock in records)
        law[k] = survival * ended / (at_risk + optimism) if ended else 0
        survival -= law[k]
    above = min(max((sales for sales, _ in records), default=-1) + 1, size - 1)
    law[above:] += survival / (size - above)
    return law


class KaplanMeier(PlugIn):
    def __init__(self, tables, shelf, optimism, per_stage=False):
        super().__init__(tables, per_stage)
        self.shelf, self.optimism, self.records = shelf, optimism, defaultdict(list)

    def law(self, stage, past, action):
        return product_limit(self.records[stage * self.per_stage], self.tables.n_exogenous, self.optimism)

    def observe(self, steps):
        for step in steps:
            stock = self.shelf[step.state, step.action]
            self.records[step.stage * self.per_stage].append((min(step.x, stock), stock))


class Ucbvi:
    """A tie goes to the action that is first in `order[state]`."""

    memory = 0

    def __init__(self, tables, episodes, order, scale, per_stage=False):
        self.tables, self.order, self.scale, self.per_stage = tables, order, scale, per_stage
        self.iota = log(tables.n_states * tables.n_actions * episodes * tables.horizon / DELTA)
        self.seen = defaultdict(list)

    def q(self, stage, state, action, later):
        if not self.tables.allowed[state, action]:
            return -np.inf
        if not (steps := self.seen[stage * self.per_stage, state, action]):
            return 1e6
        bonus = self.scale * self.tables.horizon * sqrt(self.iota / len(steps))
        return sum(step.reward + later[step.next_state] for step in steps) / len(steps) + bonus

    def policy(self):
        tables = self.tables
        policy, later = np.zeros((tables.horizon, 1, tables.n_states), dtype=int), tables.terminal
        for stage in reversed(range(tables.horizon)):
            q = np.array(
                [[self.q(stage, s, a, later) for a in self.order[s]] for s in range(tables.n_states)]
            )
            policy[stage, 0] = self.order[np.arange(tables.n_states), lowest_best(q)]
            later = np.minimum(q.max(axis=1), tables.horizon - stage)
        return policy

    def observe(self, steps):
        for step in steps:
            self.seen[step.stage * self.per_stage, step.state, step.action].append(step)


class ReplayQ:
    memory = 0

    def __init__(self, tables):
        self.tables, self.k = tables, 0
        self.q = np.zeros((tables.horizon, tables.n_states, tables.n_actions))

    def allowed_q(self):
        return np.where(self.tables.allowed, self.q, -np.inf)

    def policy(self):
        return lowest_best(self.allowed_q())[:, None] if self.k else self.best_under_the_uniform_law()

    def best_under_the_uniform_law(self):
        tables = self.tables
        later = tables.terminal
        policy = []
        for _ in range(tables.horizon):
            q = np.where(tables.allowed, (tables.reward + later[tables.next_state]).mean(axis=-1), -np.inf)
            policy.insert(0, lowest_best(q))
            later = q.max(axis=1)
        return np.array(policy)[:, None]

    def observe(self, steps):
        tables, later = self.tables, self.tables.terminal
        self.k += 1
        rate = (tables.horizon + 1) / (tables.horizon + self.k)
        for step in reversed(steps):
            target = tables.reward[..., step.x] + later[tables.next_state[..., step.x]]
            self.q[step.stage] = (1 - rate) * self.q[step.stage] + rate * target
            later = self.allowed_q()[step.stage].max(axis=1)


class Hindsight(ReplayQ):
    """Its table holds sums, which rank the actions as the means do."""

    def best_total(self, state, action, draws):
        """By trying every sequence of later actions."""
        tables = self.tables
        reward, after = tables.reward[state, action, draws[0]], tables.next_state[state, action, draws[0]]
        if len(draws) == 1:
            return reward + tables.terminal[after]
        return reward + max(
            self.best_total(after, a, draws[1:]) for a in np.flatnonzero(tables.allowed[after])
        )

    def observe(self, steps):
        self.k += 1
        draws = [step.x for step in steps]
        for stage, state, action in product(*map(range, self.q.shape)):
            self.q[stage, state, action] += self.best_total(state, action, draws[stage:])
