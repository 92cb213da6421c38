"""The search for the best parameters of one learner on one scenario.

A search computes nothing. It asks for results, which may come from a file or an actor, so a resumed search
takes the same steps again. Trials run in batches, and each is compared with the best trial that had
finished before (the *leader*). So the outcome does not depend on the workers, or on which trial ends first.
"""

from collections import Counter, deque
from collections.abc import Iterator

from exobench.learners.shared.batch import Settings
from exobench.streams import Purpose
from sweeps.spec.pair import Pair
from sweeps.tuning import pruning, records, samplers
from sweeps.tuning.trial import Answer, Request, State, Trial
from tracking.store.manifest import PairRecord, ScenarioRecord


class Search:
    """Tunes a learner on the tuning seeds, and then evaluates the winner on fresh ones.

    The caller takes trials from `asking` and passes the answer to each one's request to `receive`, until
    `record` is set.

    Args:
        pair: The learner and scenario, with the sweep's options.
        scenario: The scenario's record, which holds the value that regret is measured against.
    """

    def __init__(self, pair: Pair, scenario: ScenarioRecord) -> None:
        self.pair = pair
        self.scenario = scenario
        self.seeds = pair.sweep.seeds
        self.options = pair.sweep.search
        self.trials: list[Trial] = []  # the tuning trials
        self.just_ended: list[Trial] = []  # the caller empties it
        self.trials_done = 0
        self.leader: Trial | None = None
        self.raced: Counter[int] = Counter()  # how many trials faced a leader and ended, by their seeds run
        self.asking: deque[Trial] = deque()  # trials whose requests the caller has yet to take
        self.record: PairRecord | None = None
        self._unanswered = 0
        self._steps = self._run()
        next(self._steps)

    def receive(self, trial: Trial, answer: Answer) -> None:
        """Take the `answer` to the request of `trial`, and go on as far as the answers so far allow."""
        self._unanswered -= 1
        trial.answer = answer
        if answer.not_trained and trial.request.purpose == "tuning":  # its low regret must not win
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
        while not self._unanswered and not self.record:
            next(self._steps, None)

    def _run(self) -> Iterator[None]:
        """The whole search. Each `yield` waits until every request has been answered."""
        if self.pair.learner.axes:
            on_grid = self.options.sampler == "grid"
            sampler = samplers.Grid(self.pair) if on_grid else samplers.OptunaSampler(self.pair)
            while points := sampler.propose(self.trials, self.leader):
                sampled = bool(self.trials) or not on_grid
                batch = [
                    self._trial(number, point, "tuning", sampled)
                    for number, point in enumerate(points, start=len(self.trials))
                ]
                self.trials += batch
                yield from self._run_batch(batch)
        complete = [trial for trial in self.trials if trial.state == "complete"]
        winner = min(complete, key=lambda trial: trial.rank, default=None)
        result = None
        if winner or not self.trials:
            result = self._trial(len(self.trials), winner.settings if winner else {}, "evaluation")
            self._ask(result, self.seeds)
            yield
        self.record = records.pair_record(self.pair, self.scenario, self.trials, winner, result)
        self.trials_done = self.pair.trials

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

    def _trial(self, number: int, point: Settings, purpose: Purpose, sampled: bool = False) -> Trial:
        learner = self.pair.learner
        settings = learner.settings(point)
        unfit = learner.kind.unfit(self.pair.scenario.model, self.pair.episodes, settings)
        return Trial(number, Request(self.pair.key(settings, purpose), settings, purpose, 0), sampled, unfit)

    def _ask(self, trial: Trial, seeds: int) -> None:
        trial.request = trial.request._replace(seeds=min(seeds, self.seeds))
        self.asking.append(trial)
        self._unanswered += 1

    def _prune_or_go_on(self, trial: Trial) -> None:
        assert self.leader
        if pruning.should_prune(trial, self.leader):
            self._end(trial, "pruned")
        else:
            self._ask(trial, pruning.next_rung(len(trial.losses)))

    def _end(self, trial: Trial, state: State) -> None:
        trial.state = state
        if trial.request.purpose == "tuning":
            trial.record = records.tuning_record(trial, self.scenario)
            self.just_ended.append(trial)
            self.trials_done += 1
            if self.leader:
                self.raced[trial.request.seeds] += 1

    def _update_leader(self, trials: list[Trial]) -> None:
        """Make the best of `trials` the leader, if it is strictly better."""
        rivals = [trial for trial in (self.leader, *trials) if trial and trial.state == "complete"]
        self.leader = min(rivals, key=lambda trial: (bool(trial.unfit), trial.value), default=None)
