"""The result of running a learner on a scenario for several seeds."""

from dataclasses import dataclass, field, replace

import numpy as np

from exobench.baselines import Baseline, find_baseline
from exobench.learners.shared.user_agent import why_not_trained
from exobench.policies import Policy
from exobench.regret import regret_of_each, update_lengths
from exobench.scenarios import Scenario
from exobench.wording import counted, in_words

DRIFT_WARNING = "its state grows without bound, so its average for each period has no limit"


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What `simulate` returns. Costs and rewards are in the user's units.

    Attributes:
        scenario: The scenario that was run.
        values: `[seed, episode]`: the value of each episode's policy. It is exact if the scenario is scored
            exactly, and otherwise an unbiased estimate, as an agent's always is. In a continuing run there is
            a column for each update, which holds a mean for each period.
        policy: The first seed's last policy as action numbers `[stage, history, state]`, if it was run on
            tables. Where it gave probabilities, these are its likeliest actions.
        logged: The learner's own curves by name, each `[seed, episode]`.
        final: `[seed]`: the value of the last policy, or of the last tenth of a continuing run, or of
            a whole backtest. It is None if the last column of `values` already holds it exactly.
        training: `[seed]`: where an agent trained, as the numbers of `Training`.
        measures: More figures `[seed]` of a continuing run: the realised `average` for each period, whether
            the state `drifts` without bound (0 or 1), and the `fill_rate` where sales can be lost.
        rule: The first seed's last policy as a rule, if it was run on the step function.
        trace: In a backtest, the first seed's demand, orders, stock and cost, each `[period]`, by name.
    """

    scenario: Scenario
    values: np.ndarray
    policy: np.ndarray | None
    logged: dict[str, np.ndarray] = field(default_factory=dict)
    final: np.ndarray | None = None
    training: np.ndarray | None = None
    measures: dict[str, np.ndarray] = field(default_factory=dict)
    rule: Policy | None = None
    trace: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def not_trained(self) -> str:
        """Why an agent was not trained here, so that its regret means nothing; or "" if it was."""
        return "" if self.training is None else why_not_trained(self.training)

    @property
    def baseline(self) -> Baseline:
        """What regret is measured against. It has a `name` and a `value`."""
        return find_baseline(self.scenario)

    @property
    def regret(self) -> np.ndarray:
        """The cumulative regret `[seed, episode]`. Only the exact gap to the optimum is never negative."""
        scenario = self.scenario
        lengths = (
            None if scenario.periods is None else update_lengths(scenario.periods, scenario.update_every)
        )
        terms = self.baseline.value, scenario.model.objective, scenario.has_signed_regret, lengths
        return regret_of_each(self.values, *terms).cumsum(axis=1)

    def __repr__(self) -> str:
        scenario = self.scenario
        seeds, episodes = self.values.shape
        length = (
            counted(episodes, "episode") if scenario.periods is None else counted(scenario.periods, "period")
        )
        final = self.values[:, -1] if self.final is None else self.final
        regret = "regret" if self.final is None else "estimated regret"
        if self.not_trained:
            regret = f"not trained here, {regret}"
        drift = f"; {DRIFT_WARNING}" if np.mean(self.measures.get("drifts", 0)) > 0.5 else ""
        return (
            f"Run({scenario.name!r}, {counted(seeds, 'seed')}, {length}: "
            f"{regret} {self.regret[:, -1].mean():.6g}, "
            f"final {scenario.model.objective} {final.mean():.6g}, "
            f"{in_words(self.baseline.name)} {self.baseline.value:.6g}{drift})"
        )


def joined(runs: list[Run]) -> Run:
    """One run with the seeds of all these `runs`, in their order."""
    first = runs[0]
    logged = {
        name: np.concatenate([run.logged.get(name, np.full_like(run.values, np.nan)) for run in runs])
        for name in sorted({name for run in runs for name in run.logged})
    }
    by_seed: dict = {
        name: np.concatenate([getattr(run, name) for run in runs])
        for name in ("values", "final", "training")
        if getattr(first, name) is not None
    }
    measures = {name: np.concatenate([run.measures[name] for run in runs]) for name in first.measures}
    return replace(first, logged=logged, measures=measures, **by_seed)
