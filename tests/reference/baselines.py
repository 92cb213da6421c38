"""The plug-in learners, Q-learning and the online base-stock search."""

from collections import defaultdict
from itertools import count
from math import ceil, log, sqrt

import numpy as np

from tests.reference.tables import DELTA, histories, lowest_best, returns


class PlugIn:
    """Plans on the empirical law of each context, which is uniform before any data."""

    def __init__(self, tables, per_stage=False, memory=0, by_action=False):
        self.tables, self.per_stage, self.memory, self.by_action = tables, per_stage, memory, by_action
        self.by_context = defaultdict(lambda: np.zeros(tables.n_exogenous))

    def counts(self, stage, past, action):
        return self.by_context[stage if self.per_stage else None, past, action if self.by_action else None]

    def law(self, stage, past, action):
        counts = self.counts(stage, past, action)
        return counts / counts.sum() if counts.any() else np.full(len(counts), 1 / len(counts))

    def q(self, psi, stage, past):
        return np.stack([psi[:, a] @ self.law(stage, past, a) for a in range(psi.shape[1])], axis=1)

    def policy(self):
        tables = self.tables
        pasts = histories(tables.n_exogenous, self.memory)
        policy = np.zeros((tables.horizon, len(pasts), tables.n_states), dtype=int)
        values = {past: np.zeros(tables.n_states) for past in pasts}
        for stage in reversed(range(tables.horizon)):
            q = {past: self.q(returns(tables, values, past, self.memory), stage, past) for past in pasts}
            policy[stage] = [lowest_best(q[past]) for past in pasts]
            values = {past: q[past].max(axis=1) for past in pasts}
        return policy

    def observe(self, steps):
        for step in steps:
            self.counts(step.stage, step.past, step.action)[step.x] += 1


class QLearning:
    """Jin et al. (2018), Hoeffding's bonus. A tie goes to the highest `priority[stage, state, action]`."""

    memory = 0

    def __init__(self, tables, episodes, scale, priority):
        self.horizon, self.scale, self.priority = tables.horizon, scale, priority
        shape = tables.horizon + 1, tables.n_states, tables.n_actions
        self.q = np.zeros(shape) + np.arange(tables.horizon, -1, -1)[:, None, None]
        self.visits = np.zeros(shape, dtype=int)
        self.iota = log(tables.n_states * tables.n_actions * episodes * tables.horizon / DELTA)

    def policy(self):
        q = self.q[:-1]
        return np.where(q == q.max(axis=-1, keepdims=True), self.priority, -np.inf).argmax(axis=-1)[:, None]

    def observe(self, steps):
        horizon = self.horizon
        for step in steps:
            taken = step.stage, step.state, step.action
            self.visits[taken] += 1
            t = self.visits[taken]
            rate, bonus = (horizon + 1) / (horizon + t), self.scale * sqrt(horizon**3 * self.iota / t)
            later = min(horizon - step.stage - 1, self.q[step.stage + 1, step.next_state].max())
            self.q[taken] = (1 - rate) * self.q[taken] + rate * (step.reward + later + bonus)


class OnlineBaseStock:
    """Agarwal et al. (2011). `position[state]` is the stock on hand and in transit."""

    memory = 0

    def __init__(self, tables, episodes, scale, position, lead_time):
        self.tables, self.episodes, self.scale, self.position = tables, episodes, scale, position
        self.search = self.points(0, (lead_time + 1) * (tables.n_actions - 1))
        self.point = next(self.search)

    def points(self, left, right):
        """Yields the point to play in each episode, and is sent its cost."""
        while True:
            low, centre, high = (left + (right - left) * quarter / 4 for quarter in (1, 2, 3))
            for round_number in count(1):
                gamma = 2.0**-round_number
                plays = max(1, ceil(self.scale * 2 * log(self.episodes) / gamma**2))
                means = []
                for point in (low, centre, high):
                    total = 0.0
                    for _ in range(plays):
                        total += yield point
                    means.append(total / plays)
                (lb_low, _, lb_high), (ub_low, ub_centre, ub_high) = np.add.outer([-gamma, gamma], means)
                case_1 = max(lb_low, lb_high) >= min(ub_low, ub_high) + gamma
                case_2 = max(lb_low, lb_high) >= ub_centre + gamma
                if case_1 or case_2:
                    left, right = (low, right) if lb_low >= lb_high else (left, high)
                    break

    def policy(self):
        orders = np.clip(round(self.point) - self.position, 0, self.tables.n_actions - 1)
        return np.tile(orders, (self.tables.horizon, 1, 1))

    def observe(self, steps):
        self.point = self.search.send(1 - sum(step.reward for step in steps) / self.tables.horizon)
