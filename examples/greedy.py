"""A learner of one's own: estimate the law from what each step reveals, and plan on the estimate."""

import numpy as np

import exobench


class Greedy(exobench.Learner):
    parameters = {"prior": exobench.Parameter(1.0, "first counts", grid=[0.1, 1.0, 10.0], minimum=1e-9)}

    def start(self):
        self.counts = np.full(self.model.n_exogenous, self.prior)

    def policy(self):
        return self.plan(self.counts / self.counts.sum())

    def observe(self, episode):
        # Several values of x may explain a step. They share it, in proportion to their counts.
        fits = self.possible(episode) * self.counts
        self.counts += (fits / fits.sum(axis=1, keepdims=True)).sum(axis=0)
