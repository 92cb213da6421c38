"""A learner of one's own: estimate the law from what each step reveals, and plan on the estimate."""

import numpy as np

import exobench


class Greedy(exobench.Learner):
    parameters = {
        "prior": exobench.Parameter(
            1.0, "pseudo-observations of each x", grid=[0.1, 1.0, 10.0], minimum=1e-9
        ),
    }

    def start(self):
        self.counts = np.full(self.model.n_exogenous, self.prior)

    def policy(self):
        model, law = self.model, self.counts / self.counts.sum()
        actions = np.zeros((model.horizon, model.n_states), dtype=int)
        values = np.zeros(model.n_states)
        for stage in reversed(range(model.horizon)):
            q = (model.reward + values[model.next_state]) @ law
            actions[stage], values = q.argmax(axis=1), q.max(axis=1)
        return actions

    def observe(self, episode):
        steps = zip(episode.states, episode.actions, episode.states[1:], episode.rewards, strict=False)
        for state, action, after, reward in steps:
            # Several values of x may explain a step. They share it, in proportion to their counts.
            fits = self.model.next_state[state, action] == after
            fits &= self.model.reward[state, action] == reward
            self.counts += fits * self.counts / self.counts[fits].sum()
