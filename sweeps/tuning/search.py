"""The search for one pair's parameters. It only asks for results, so a resumed one retraces its steps.

Trials are asked for in batches and told in order, whichever finishes first. The outcome therefore
depends on the results alone, and not on the workers.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.trial import TrialState

from exobench.learners.shared.batch import Settings
from exobench.simulation import Purpose
from sweeps.spec.pair import Pair
from sweeps.tuning import pruning, samplers
from tracking.analysis import statistics
from tracking.analysis.statistics import Scores
from tracking.store.keys import sampler_seed
from tracking.store.manifest import PairRecord, ScenarioRecord, TrialRecord, TuningRecord

REFINING_BATCH = 4
PRUNED_AS_GOOD_WITHIN = 0.1


class Request(NamedTuple):
    key: str
    settings: Settings
    purpose: Purpose
    seeds: int


Answer = Scores | str  # or why the trial failed
Steps = Generator[list[Request], list[Answer], Any]


@dataclass(eq=False)
class _Trial:
    asked: optuna.Trial
    settings: Settings
    refined: bool
    answer: Answer = ""
    state: TrialState = TrialState.RUNNING


class Search:
    def __init__(self, pair: Pair, scenario: ScenarioRecord) -> None:
        self.pair, self.scenario = pair, scenario
        self.seeds, self.options = pair.sweep.seeds, pair.sweep.search
        self.trials: list[_Trial] = []
        self.concluded = 0
        self.sampler = samplers.NearTheBest(pair.learner.axes, seed=sampler_seed(pair.key({}, "tuning")))
        self.pruner = pruning.PairedPruner()
        self.study = optuna.create_study(direction="minimize", sampler=self.sampler, pruner=self.pruner)

    def steps(self) -> Steps:
        """Yields batches of requests, is sent their answers, and returns the pair's record."""
        learner = self.pair.learner
        settings = learner.settings({}) if not learner.axes else (yield from self._tune())
        if settings is None:
            result = TrialRecord(error=f"every tuning trial failed, the first with: {self.trials[0].answer}")
        else:
            key = self.pair.key(settings, "evaluation")
            (answer,) = yield [Request(key, settings, "evaluation", self.seeds)]
            result = TrialRecord(key=key, settings=settings, **self._outcome(answer))
        self.concluded = self.pair.trials
        return PairRecord(
            id=self.pair.id,
            scenario=self.scenario.name,
            learner=learner.name,
            sees_exogenous=learner.kind.is_given_exogenous(
                self.trials[0].settings if settings is None else settings
            ),
            searched=list(learner.axes),
            log_scaled=[name for name, axis in learner.axes.items() if axis.bounds],
            trials=self._records(),
            result=result,
        )

    def _tune(self) -> Steps:
        grid, refining = self.pair.learner.grid(), self.pair.refining_trials
        for point in grid:
            self.study.enqueue_trial(point)
        yield from self._race([self._ask(refined=False) for _ in grid])
        for done in range(0, refining if self._best() else 0, REFINING_BATCH):
            self.sampler.progress = done / refining
            yield from self._race(
                [self._ask(refined=True) for _ in range(min(REFINING_BATCH, refining - done))]
            )
        best = self._best()
        return best.settings if best else None

    def _ask(self, refined: bool) -> _Trial:
        asked = self.study.ask(
            {name: samplers.distribution(axis) for name, axis in self.pair.learner.axes.items()}
        )
        self.trials.append(_Trial(asked, self.pair.learner.settings(asked.params), refined))
        return self.trials[-1]

    def _race(self, running: list[_Trial]) -> Steps:
        for rung in pruning.rungs(self.seeds) if self.options.prune else []:
            yield from self._run(running, rung)
            # Pruning needs a leader that has run on every seed. The most promising trial goes ahead.
            while (running := _still_running(running)) and self._best() is None:
                yield from self._run([min(running, key=self._rank)], self.seeds)
            for trial in running:
                if trial.asked.should_prune():
                    self._conclude(trial, TrialState.PRUNED)
            running = _still_running(running)
        yield from self._run(running, self.seeds)

    def _run(self, trials: list[_Trial], seeds: int) -> Steps:
        requests = [
            Request(self.pair.key(each.settings, "tuning"), each.settings, "tuning", seeds) for each in trials
        ]
        for trial, answer in zip(trials, (yield requests), strict=True):
            trial.answer = answer
            if isinstance(answer, str):
                trial.asked.set_user_attr("error", answer)
                self._conclude(trial, TrialState.FAIL)
                continue
            score = self.pruner.scores[trial.asked.number] = self._score(trial)
            trial.asked.report(float(score.mean()), step=seeds)
            if seeds == self.seeds:
                self._conclude(trial, TrialState.COMPLETE, float(score.mean()))

    def _conclude(self, trial: _Trial, state: TrialState, value: float | None = None) -> None:
        self.study.tell(trial.asked, value, state)
        trial.state = state
        self.concluded += 1

    def _score(self, trial: _Trial) -> np.ndarray:
        assert isinstance(trial.answer, Scores)
        return trial.answer.regret if self.options.objective == "regret" else trial.answer.shortfall

    def _rank(self, trial: _Trial) -> tuple[float, float]:
        assert isinstance(trial.answer, Scores)
        return self._score(trial).mean(), trial.answer.regret.mean()

    def _best(self) -> _Trial | None:
        return min(
            (each for each in self.trials if each.state == TrialState.COMPLETE), key=self._rank, default=None
        )

    def _outcome(self, answer: Answer, pruned: bool = False) -> dict[str, Any]:
        if isinstance(answer, str):
            return {"state": "failed", "error": answer}
        return {
            "state": "pruned" if pruned else "complete",
            "estimate": statistics.estimate(answer, self.scenario),
        }

    def _records(self) -> list[TuningRecord]:
        records, best = [], self._best()
        for trial in self.trials:
            pruned = trial.state == TrialState.PRUNED
            key, outcome = self.pair.key(trial.settings, "tuning"), self._outcome(trial.answer, pruned)
            record = TuningRecord(key=key, settings=trial.settings, refined=trial.refined, **outcome)
            if best and trial.state != TrialState.FAIL:
                own = self._score(trial)
                winner = self._score(best)[: len(own)]
                record.score, record.winner_score = float(own.mean()), float(winner.mean())
                # A few seeds cannot tell much apart, so a pruned trial must also be close.
                close = not pruned or record.score <= (1 + PRUNED_AS_GOOD_WITHIN) * record.winner_score
                record.as_good = close and bool((own - winner).mean() <= statistics.margin(own - winner))
            records.append(record)
        return records


def _still_running(trials: list[_Trial]) -> list[_Trial]:
    return [trial for trial in trials if trial.state == TrialState.RUNNING]
