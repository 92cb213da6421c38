"""HF-UCRL-VTR+ with HOME, and UCRL-VTR+. Both regress y = reward + V(s') on psi."""

from collections import defaultdict
from math import ceil, log, log2, sqrt

import numpy as np

from tests.reference.information import stacked_basis
from tests.reference.tables import DELTA, histories, lowest_best, remember, returns


def optimistic_q(psi, theta, gram_inverse, radius):
    """theta . psi + radius |psi|, in the norm of the inverse Gram matrix."""
    return psi @ theta + radius * np.sqrt(((psi @ gram_inverse) * psi).sum(axis=-1))


def act_and_clip(q, stages_left):
    """The action is chosen on the unclipped Q[s, a]."""
    return lowest_best(q), q.max(axis=-1).clip(0, stages_left)


def optimistic_pass(next_state, reward, horizon, theta, gram_inverse, radius):
    """One backward pass over all state-actions: policy[stage, state] and values[stage + 1, state]."""
    policy = np.zeros((horizon, len(next_state)), dtype=int)
    values = np.zeros((horizon + 1, len(next_state)))
    for stage in reversed(range(horizon)):
        psi = (reward + values[stage + 1][next_state]).reshape(-1, len(theta))
        q = optimistic_q(psi, theta, gram_inverse, radius).reshape(next_state.shape[:2])
        policy[stage], values[stage] = act_and_clip(q, horizon - stage)
    return policy, values


class Ridge:
    """Weighted ridge regression. `theta` and `inverse` change only on `refit`."""

    def __init__(self, n, ridge):
        self.gram, self.b = ridge * np.eye(n), np.zeros(n)
        self.refit()

    def add(self, phi, y, variance=1.0):
        self.gram += np.outer(phi, phi) / variance
        self.b += phi * y / variance

    def refit(self):
        self.inverse = np.linalg.inv(self.gram)
        self.theta = self.inverse @ self.b

    def norm(self, phi):
        return sqrt(phi @ self.inverse @ phi)

    def running_norm(self, phi):
        return sqrt(phi @ np.linalg.inv(self.gram) @ phi)


class HfUcrl:
    def __init__(self, tables, episodes, scale, ridge=None, memory=0, by_action=False, reduce_rank=True):
        self.tables, self.scale, self.memory, self.by_action = tables, scale, memory, by_action
        self.basis = stacked_basis(tables) if reduce_rank and not memory else np.eye(tables.n_exogenous)
        self.n = n = len(self.basis)
        self.ridge = n if ridge is None else ridge
        self.gamma, self.alpha = n**-0.25, sqrt(n / (episodes * tables.horizon))
        self.n_levels = ceil(log2(3 * episodes * tables.horizon))
        self.by_context = defaultdict(lambda: [Ridge(n, self.ridge) for _ in range(self.n_levels)])
        self.k = 1

    def levels(self, past, action):
        return self.by_context[past, action if self.by_action else None]

    def beta(self):
        k, n, horizon, alpha, gamma = self.k, self.n, self.tables.horizon, self.alpha, self.gamma
        eta = log(1 + k * horizon / (alpha**2 * n * self.ridge))
        tau = log(32 * (max(0, log(gamma**2 / alpha)) + 1) * k**2 * horizon**2 / DELTA)
        return self.scale * (12 * sqrt(n * eta * tau) + 30 * tau / gamma**2 + sqrt(self.ridge))

    def policy(self):
        tables = self.tables
        pasts = histories(tables.n_exogenous, self.memory)
        policy = np.zeros((tables.horizon, len(pasts), tables.n_states), dtype=int)
        self.values = [{past: np.zeros(tables.n_states) for past in pasts} for _ in range(tables.horizon + 1)]
        for stage in reversed(range(tables.horizon)):
            for number, past in enumerate(pasts):
                psi = returns(tables, self.values[stage + 1], past, self.memory) @ self.basis.T
                q = np.empty(psi.shape[:2])
                for action in range(tables.n_actions):
                    mean = self.levels(past, action)[0]
                    q[:, action] = optimistic_q(psi[:, action], mean.theta, mean.inverse, self.beta())
                policy[stage, number], self.values[stage][past] = act_and_clip(q, tables.horizon - stage)
        return policy

    def observe(self, steps):
        horizon = self.tables.horizon
        for step in steps:
            later = self.values[step.stage + 1]
            psi = returns(self.tables, later, step.past, self.memory)[step.state, step.action]
            y = step.reward + later[remember(step.past, step.x, self.memory)][step.next_state]
            phi = [self.basis @ (psi / horizon) ** 2**m for m in range(self.n_levels)]
            levels = self.levels(step.past, step.action)
            for m, variance in enumerate(self.home(levels, phi)):
                levels[m].add(phi[m], (y / horizon) ** 2**m, variance)
        for levels in self.by_context.values():
            for level in levels:
                level.refit()
        self.k += 1

    def home(self, levels, phi):
        """sigma^2 of each level."""
        beta, variances = self.beta(), []
        for m, level in enumerate(levels):
            estimate = 1.0
            if m + 1 < len(levels):
                above = levels[m + 1]
                variance = np.clip(phi[m + 1] @ above.theta, 0, 1) - np.clip(phi[m] @ level.theta, 0, 1) ** 2
                error = min(1, 2 * beta * level.norm(phi[m])) + min(1, beta * above.norm(phi[m + 1]))
                estimate = variance + error
            variances.append(max(estimate, self.alpha**2, self.gamma**2 * level.running_norm(phi[m])))
        return variances


class Ucrl:
    memory = 0

    def __init__(self, tables, scale, ridge=0.01, reduce_rank=True):
        self.tables, self.scale, self.ridge = tables, scale, ridge
        self.basis = stacked_basis(tables) if reduce_rank else np.eye(tables.n_exogenous)
        self.means = [Ridge(len(self.basis), ridge) for _ in range(tables.horizon)]
        self.squares = [Ridge(len(self.basis), ridge) for _ in range(tables.horizon)]
        self.k = 1

    def radii(self):
        """beta-hat, beta-breve and beta-tilde."""
        k, d, horizon, ridge = self.k, len(self.basis), self.tables.horizon, self.ridge
        confidence, growth = log(4 * k**2 * horizon / DELTA), log(1 + k / ridge)
        hat = 8 * sqrt(d * growth * confidence) + 4 * sqrt(d) * confidence
        breve = 8 * d * sqrt(growth * confidence) + 4 * sqrt(d) * confidence
        tilde = 8 * sqrt(d * horizon**4 * log(1 + k * horizon**4 / (d * ridge)) * confidence)
        tilde += 4 * horizon**2 * confidence
        return [self.scale * (radius + sqrt(ridge)) for radius in (hat, breve, tilde)]

    def policy(self):
        tables = self.tables
        policy = np.zeros((tables.horizon, 1, tables.n_states), dtype=int)
        self.values = np.zeros((tables.horizon + 1, tables.n_states))
        for stage in reversed(range(tables.horizon)):
            psi = (tables.reward + self.values[stage + 1][tables.next_state]) @ self.basis.T
            q = optimistic_q(psi, self.means[stage].theta, self.means[stage].inverse, self.radii()[0])
            policy[stage, 0], self.values[stage] = act_and_clip(q, tables.horizon - stage)
        return policy

    def observe(self, steps):
        tables, horizon = self.tables, self.tables.horizon
        _, breve, tilde = self.radii()
        for step in steps:
            mean, square = self.means[step.stage], self.squares[step.stage]
            later, taken = self.values[step.stage + 1], (step.state, step.action)
            psi = tables.reward[taken] + later[tables.next_state[taken]]
            phi, phi_squared, y = self.basis @ psi, self.basis @ psi**2, step.reward + later[step.next_state]
            variance = np.clip(phi_squared @ square.theta, 0, horizon**2)
            variance -= np.clip(phi @ mean.theta, 0, horizon) ** 2
            error = min(horizon**2, 2 * horizon * breve * mean.norm(phi))
            error += min(horizon**2, tilde * square.norm(phi_squared))
            mean.add(phi, y, max(horizon**2 / len(self.basis), variance + error))
            square.add(phi_squared, y**2)
            mean.refit()
            square.refit()
        self.k += 1
