"""A sweep of everything awkward: hostile names, one seed, one episode, an optimum of 0 and failing trials."""

MARKUP = '<b>50% & "more"_1</b>'

LEARNER = """
import numpy as np

import exobench


class Flaky(exobench.Learner):
    parameters = {"mode": exobench.Parameter("fine", grid=["raises", "nan", "fine"])}

    def policy(self):
        shape = self.model.horizon, self.model.n_states
        return np.full(shape, 1 / 0 if self.mode == "raises" else np.nan if self.mode == "nan" else 1)

    def observe(self, episode):
        pass
"""
SWEEP = f"""
name: ../odd
episodes: 1
seeds: 1
scenarios:
  - {{name: '{MARKUP}', base: airline-1}}
  - {{name: "=1+1", base: inventory-2, demand: {{probabilities: [0, 0, 1]}}}}
  - {{name: ../x, base: inventory-6, horizon: 2, demand: {{markov: [[1, 0], [0, 1]], first: [0.5, 0.5]}}}}
learners:
  - {{learner: plug-in, name: "_$x^$"}}
  - {{learner: "flaky.py:Flaky", name: flaky}}
  - {{learner: "flaky.py:Flaky", name: broken, mode: raises}}
"""


def write_sweep(folder):
    (folder / "flaky.py").write_text(LEARNER)
    (folder / "odd.yaml").write_text(SWEEP)
    return folder / "odd.yaml"
