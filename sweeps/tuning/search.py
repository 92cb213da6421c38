"""The search for the best parameters of one learner, and the evaluation of its winner.

A search computes nothing. It asks for results, which may come from a file or an actor, so a resumed search
takes the same steps again. Trials run in batches, and each is compared with the best trial that had
finished before (the *leader*). So the outcome does not depend on the workers, or on which trial ends first.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator

from exobench.learners.shared.batch import Settings
from sweeps.spec.pair import Pair
from sweeps.spec.study import Study
from sweeps.tuning import pruning, records, samplers, shared_score
from sweeps.tuning.trial import Answer, Request, State, Trial
from tracking.store.manifest import LeftOut, PairRecord, ScenarioRecord, shared_scenario


class Search:
    """Tunes a learner on the tuning seeds, and then evaluates the winner on fresh ones.

    The caller takes a trial and a pair from `asking`, runs the trial's request on that pair, and passes the
    answer to `receive`, until `is_done`.

    Args:
        study: The learner and its pairs, with the sweep's options.
        scenario_of: Gives a pair's scenario record, which holds the value that regret is measured against.

    Attributes:
        records: Once it is done, the record of each test pair, after the search's own if it is shared.
        left_out: The test pairs on which the learner turned out not to be applicable.
    """

    def __init__(self, study: Study, scenario_of: Callable[[Pair], ScenarioRecord]) -> None:
        self.study = study
        self.seeds = study.sweep.seeds
        self.options = study.sweep.search
        self.trials: list[Trial] = []  # the tuning trials
        self.just_ended: list[Trial] = []  # the caller empties it
        self.just_finished: list[PairRecord] = []  # this too
        self.trials_done = 0
        self.leader: Trial | None = None
        self.raced: Counter[int] = Counter()  # how many trials faced a leader and ended, by their seeds run
        self.asking: deque[tuple[Trial, Pair]] = deque()  # requests that the caller has yet to take
        self.records: list[PairRecord] = []
        self.left_out: list[LeftOut] = []
        self.is_done = False
        self._scenario_of = scenario_of
        self._answers: dict[Trial, dict[Pair, Answer | None]] = {}  # of the trials that are still waiting
        self._steps = self._run()
        next(self._steps)

    def receive(self, trial: Trial, pair: Pair, answer: Answer) -> None:
        """Take the `answer` to the request of `trial` on `pair`, and go on as far as the answers allow."""
        self._answers[trial][pair] = answer
        if None in self._answers[trial].values():
            return
        parts = [(self._scenario_of(each), part) for each, part in self._answers.pop(trial).items() if part]
        is_tuning = trial.request.purpose == "tuning"
        trial.answer = answer = shared_score.combined(parts) if is_tuning and self.study.is_shared else answer
        if answer.not_trained and is_tuning:  # its low regret must not win
            trial.unfit = f"it {answer.not_trained}"
        if answer.scores is None:
            self._end(trial, "failed")
        else:
            by_regret = self.options.objective == "regret"
            trial.losses = answer.scores.regret if by_regret else answer.scores.shortfall
            trial.means[len(trial.losses)] = float(trial.losses.mean())
            if len(trial.losses) == self.seeds:
                self._end(trial, "complete")
            elif self.leader:
                self._prune_or_go_on(trial)
        while not self._answers and not self.is_done:
            next(self._steps, None)

    def _run(self) -> Iterator[None]:
        """The whole search. Each `yield` waits until every request has been answered."""
        study = self.study
        if study.learner.axes:
            on_grid = self.options.sampler == "grid"
            sampler = samplers.Grid(study) if on_grid else samplers.OptunaSampler(study)
            while points := sampler.propose(self.trials, self.leader):
                sampled = bool(self.trials) or not on_grid
                batch = [
                    self._tuning_trial(number, point, sampled)
                    for number, point in enumerate(points, start=len(self.trials))
                ]
                self.trials += batch
                yield from self._run_batch(batch)
        complete = [trial for trial in self.trials if trial.state == "complete"]
        winner = min(complete, key=lambda trial: trial.rank, default=None)
        results: dict[Pair, Trial] = {}
        if winner or not self.trials:
            settings = winner.settings if winner else study.learner.settings({})
            for pair in study.tests:
                request = Request(pair.key(settings, "evaluation"), settings, "evaluation", 0)
                results[pair] = Trial(len(self.trials), request, False, _unfit([pair], settings))
                self._ask(results[pair], self.seeds, (pair,))
            yield
        self._finish(winner, results)

    def _finish(self, winner: Trial | None, results: dict[Pair, Trial]) -> None:
        study = self.study
        if study.is_shared:
            self.records.append(records.shared_record(study, self.trials, winner))
        for pair in study.tests:
            tried = [results[pair]] if results else self.trials
            if all(trial.answer.is_left_out for trial in tried):
                names = {"scenario": pair.scenario.name, "learner": study.learner.name}
                self.left_out.append(LeftOut(id=study.pair_id(pair), reason=tried[0].answer.error, **names))
            else:
                terms = self._scenario_of(pair), self.trials, winner, results.get(pair)
                self.records.append(records.pair_record(study, pair, *terms))
        self.just_finished += self.records
        self.trials_done = study.trials
        self.is_done = True

    def _run_batch(self, batch: list[Trial]) -> Iterator[None]:
        """Run each trial until it is complete or pruned."""
        for trial in batch:
            self._ask(trial, pruning.FIRST_RUNG if self.options.prune else self.seeds)
        yield
        # Pruning needs a leader that has run on every seed. The most promising trial goes ahead.
        while (waiting := [trial for trial in batch if trial.state == "open"]) and not self.leader:
            promising = min(waiting, key=lambda trial: trial.rank)
            self._ask(promising, self.seeds)
            yield
            self._update_leader([promising])
        for trial in waiting:
            self._prune_or_go_on(trial)
        yield
        self._update_leader(batch)

    def _tuning_trial(self, number: int, point: Settings, sampled: bool) -> Trial:
        settings = self.study.learner.settings(point)
        request = Request(self.study.tuning_key(settings), settings, "tuning", 0)
        return Trial(number, request, sampled, _unfit(list(self.study.tuning), settings))

    def _ask(self, trial: Trial, seeds: int, pairs: tuple[Pair, ...] = ()) -> None:
        """Ask for the first `seeds` seeds of `trial` on `pairs`, which are the tuning pairs by default."""
        trial.request = trial.request._replace(seeds=min(seeds, self.seeds))
        self._answers[trial] = dict.fromkeys(pairs or self.study.tuning)
        self.asking += [(trial, pair) for pair in self._answers[trial]]

    def _prune_or_go_on(self, trial: Trial) -> None:
        assert self.leader
        if pruning.should_prune(trial, self.leader):
            self._end(trial, "pruned")
        else:
            self._ask(trial, pruning.next_rung(len(trial.losses)))

    def _end(self, trial: Trial, state: State) -> None:
        trial.state = state
        if trial.request.purpose == "tuning":
            scenarios = list(map(self._scenario_of, self.study.tuning))
            scenario = shared_scenario(scenarios) if self.study.is_shared else scenarios[0]
            trial.record = records.tuning_record(trial, scenario)
            self.just_ended.append(trial)
            self.trials_done += 1
            if self.leader:
                self.raced[trial.request.seeds] += 1

    def _update_leader(self, trials: list[Trial]) -> None:
        """Make the best of `trials` the leader, if it is strictly better."""
        rivals = [trial for trial in (self.leader, *trials) if trial and trial.state == "complete"]
        self.leader = min(rivals, key=lambda trial: (bool(trial.unfit), trial.value), default=None)


def _unfit(pairs: list[Pair], settings: Settings) -> str:
    """Why these `settings` must not win on one of the `pairs`, or "" if they may."""
    reasons = (
        pair.learner.learner_class.unfit(pair.scenario.model, pair.episodes, settings) for pair in pairs
    )
    return next(filter(None, reasons), "")
