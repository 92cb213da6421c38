"""How a user's `Learner` sees a run. A view answers `plan` and `possible`, and converts what is passed.

There is one for episodes on tables, one for runs without tables, and one for a continuing run on tables.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from exobench import rules
from exobench.context import Context
from exobench.errors import InputError, NeedsTables
from exobench.learners.shared.plans import Plan, Plans, checked_law
from exobench.learners.shared.policies import PolicyReader, as_probabilities, read_table
from exobench.learners.shared.step_knowledge import Replanner, StepKnowledge
from exobench.learners.shared.toolbox import LabelLists
from exobench.policies import Policy
from exobench.simulated.environment import Steps
from exobench.tabular.knowledge import Episodes, Knowledge


class _FourParts(NamedTuple):
    states: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray
    exogenous: np.ndarray | None


class Episode(_FourParts):
    """One episode, or the periods since the last update: `states, actions, rewards, exogenous`.

    With tables, states and actions are numbers, and rewards are scaled to [0, 1]. Without them, all three are
    in the problem's own terms, and a state or action with several columns has a last axis for those.

    Attributes:
        states: `[period + 1]`: the state before each period, and after the last.
        actions: `[period]`.
        rewards: `[period]`, as the feedback shows them. The terminal reward is not included.
        exogenous: `[period]`: the number of x. None unless the learner sets `sees_exogenous` or has a memory.
        stages: `[period]`: the stage of each.
        sales: `[period]`: the sales, counted as x is. None unless sales can be lost.
        shelf: `[period]`: the stock that demand met, likewise.
        histories: `[period]`: the number of each history, for a learner with a memory. Else None.
        dates: `[period]`: in a backtest, the date of each, as `datetime64[D]`. Else None.
        features: In a backtest, each feature's values `[period]`, by name. Else None.
        demand: `[period]`: in a backtest, the recorded demand in items, or under censoring the sales.
        is_history: Whether this is a period of a backtest's history. Its state and action are then made up,
            with enough stock to sell all that was asked for.
    """

    stages: np.ndarray | None = None
    sales: np.ndarray | None = None
    shelf: np.ndarray | None = None
    histories: np.ndarray | None = None
    dates: np.ndarray | None = None
    features: dict[str, np.ndarray] | None = None
    demand: np.ndarray | None = None
    is_history = False
    _possible: np.ndarray | None = None


class View:
    """What the three views share: `possible` is answered for the latest episodes of all seeds at once."""

    def __init__(self, knowledge: Any) -> None:
        self.knowledge = knowledge
        self._latest: Any = None
        self._shown: dict[int, Episode] = {}
        self._possible: np.ndarray | None = None

    def episodes(self, played: Any, shows_x: bool) -> list[Episode]:
        """Each seed's `Episode` from what the batch `played`. It holds x only if `shows_x`."""
        self._latest = played
        self._possible = None
        states, actions, rewards = self._parts(played)
        exogenous: Any = played.exogenous if shows_x else [None] * len(rewards)
        shown = list(map(Episode, states, actions, rewards, exogenous))
        stages = played.stages if isinstance(played, Steps) else np.arange(rewards.shape[1])
        for episode in shown:
            episode.stages = stages
        has_sales = (
            played.shelves is not None if isinstance(played, Steps) else self.knowledge.available is not None
        )
        if has_sales and played.exogenous is not None:
            shelves = self.knowledge.shelves(played)
            for episode, sales, shelf in zip(
                shown, np.minimum(played.exogenous, shelves), shelves, strict=True
            ):
                episode.sales = sales
                episode.shelf = shelf
        if isinstance(played, Steps) and played.recorded is not None:
            for episode, demand, possible in zip(
                shown, played.recorded, self._latest_possible(), strict=True
            ):
                episode.dates = played.dates
                episode.features = {name: each.copy() for name, each in (played.features or {}).items()}
                episode.demand = demand.copy()
                episode.is_history = played.is_history
                episode._possible = possible
        self._shown = dict(enumerate(shown))
        return shown

    def possible(self, seed: int, episode: Any) -> np.ndarray:
        """Booleans `[period, x]`: the values of x that explain each step of `episode`, for this `seed`."""
        if getattr(episode, "_possible", None) is not None:
            return episode._possible.copy()
        if episode is not self._shown.get(seed):
            return self._possible_in(episode)
        return self._latest_possible()[seed].copy()

    def _latest_possible(self) -> np.ndarray:
        if self._possible is None:
            self._possible = self.knowledge.possible(self._latest)
        return self._possible

    def _parts(self, played: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Copies of the states, the actions and the rewards, as the user sees them, with the seed first."""
        raise NotImplementedError

    def _possible_in(self, episode: Any) -> np.ndarray:
        raise NotImplementedError


def _possible_on_tables(tables: Knowledge, episode: Any) -> np.ndarray:
    states, actions, rewards = (np.asarray(part)[None] for part in episode[:3])
    return tables.possible(Episodes(states, states, actions, rewards, None))[0]


class GraphView(View):
    """Episodes on the tables of `knowledge`, for so many `seeds` whose laws have this `context`."""

    def __init__(self, knowledge: Knowledge, context: Context, seeds: int, labels: LabelLists) -> None:
        super().__init__(knowledge)
        self._plans = Plans(knowledge, context, seeds)
        self._reader = PolicyReader(knowledge, context, labels)

    def plan(self, seed: int, law: Any, fresh: bool) -> Plan:
        """A lazy plan under `law`. It is the same for any `seed`, and always `fresh`."""
        return self._plans.ask(law)

    def read(self, seed: int, answer: Any) -> Any:
        """Check the `answer` of a `seed` to `policy()`. A lazy plan is kept, to be solved with the others."""
        if isinstance(answer, Plan) and answer.is_lazy and answer.plans is self._plans:
            return answer
        return self._reader.read(answer)

    def joined(self, answers: Sequence[Any]) -> np.ndarray:
        """The batch's policy, from the `answers` that `read` gave for each seed."""
        lazy = {seed: answer for seed, answer in enumerate(answers) if isinstance(answer, Plan)}
        solved = dict(self._plans.answer(lazy))
        policies = [solved.get(seed, answer) for seed, answer in enumerate(answers)]
        if all(each.ndim == 1 for each in policies):
            return np.array(policies)
        n_actions = self.knowledge.model.n_actions
        return np.array([as_probabilities(each, n_actions) for each in policies], dtype=float)

    def _parts(self, played: Episodes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return played.states.copy(), played.actions.copy(), played.rewards.copy()

    def _possible_in(self, episode: Any) -> np.ndarray:
        return _possible_on_tables(self.knowledge, episode)


class StepView(View):
    """A scenario without tables, in the problem's own terms. `planner` plans for each seed."""

    def __init__(self, knowledge: StepKnowledge, planner: Replanner) -> None:
        super().__init__(knowledge)
        self._planner = planner
        self._last_rules: dict[int, tuple[Any, Policy]] = {}

    def plan(self, seed: int, law: Any, fresh: bool) -> Any:
        """The policy of `seed` under `law`. Unless `fresh`, it may be the one of an earlier law."""
        rows, _ = checked_law(law, self.knowledge.model, Context())
        return self._planner.plan(seed, rows / rows.sum(axis=1, keepdims=True), fresh)

    def read(self, seed: int, answer: Any) -> Policy:
        """Turn the `answer` of a `seed` to `policy()`, which must be a plan or a rule, into a policy."""
        if answer is None:
            raise InputError("policy() returned None. Return self.plan(law), or a rule.")
        if not rules.is_rule(answer):
            raise NeedsTables("its policy() returns a table, and this scenario runs without tables.")
        if seed not in self._last_rules or self._last_rules[seed][0] != answer:
            self._last_rules[seed] = answer, rules.as_policy(answer, self.knowledge.model)
        return self._last_rules[seed][1]

    def joined(self, answers: Sequence[Policy]) -> list[Policy]:
        """The batch's policies, which are the `answers` that `read` gave for each seed."""
        return list(answers)

    def _parts(self, played: Steps) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        dynamics = self.knowledge.model
        states = dynamics.state_layout.to_table(played.states.transpose(1, 2, 0))
        actions = dynamics.action_layout.to_table(played.actions.transpose(1, 2, 0))
        return states, actions, played.rewards.copy()

    def _possible_in(self, episode: Any) -> np.ndarray:
        dynamics = self.knowledge.model
        rewards = np.asarray(episode[2], dtype=float)
        stages = getattr(episode, "stages", None)
        steps = Steps(
            np.arange(len(rewards)) if stages is None else stages,
            dynamics.state_layout.from_items(episode[0]).T[..., None],
            dynamics.action_layout.from_items(episode[1]).T[..., None],
            rewards[None],
            exogenous=None,
            amounts=None,
            shelves=None,
        )
        return self.knowledge.possible(steps)[0]


class NumberedStepView(StepView):
    """A continuing run on tables. The learner sees numbers and scaled rewards, as it does in episodes.

    `rngs` draw each seed's actions, where its policy gives probabilities.
    """

    def __init__(
        self,
        knowledge: StepKnowledge,
        planner: Replanner,
        rngs: Sequence[np.random.Generator],
        labels: LabelLists,
    ) -> None:
        super().__init__(knowledge, planner)
        assert knowledge.tables is not None
        self._tables = knowledge.tables
        self._rngs = [rng.spawn(1)[0] for rng in rngs]
        self._labels = labels
        self._last_tables: dict[int, tuple[np.ndarray, Policy]] = {}

    def plan(self, seed: int, law: Any, fresh: bool) -> np.ndarray:
        """As `StepView.plan`, but as action numbers `[stage, state]`."""
        policy = super().plan(seed, law, fresh)
        self._last_tables[seed] = policy.table[:, 0], policy
        return policy.table[:, 0].copy()

    def read(self, seed: int, answer: Any) -> Policy:
        """Turn the `answer` of a `seed` to `policy()`, which is a table or a rule, into a policy."""
        if answer is None or (rules.is_rule(answer) and not isinstance(answer, np.ndarray)):
            return super().read(seed, answer)
        if seed not in self._last_tables or not np.array_equal(self._last_tables[seed][0], answer):
            table = read_table(answer, self._tables.model, self._labels)
            self._last_tables[seed] = table, self._tables.numbering.policy(table[:, None], self._rngs[seed])
        return self._last_tables[seed][1]

    def _parts(self, played: Steps) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        numbering = self._tables.numbering
        states, actions = (
            index.find(np.hstack(list(rows))).reshape(len(rows), -1).T
            for index, rows in [(numbering.states, played.states), (numbering.actions, played.actions)]
        )
        any_possible_x = self._latest_possible().argmax(axis=-1)  # they all give the same reward
        _, rewards = self._tables.model.tables.step(states[:, :-1], actions, any_possible_x)
        return states, actions, rewards

    def _possible_in(self, episode: Any) -> np.ndarray:
        return _possible_on_tables(self._tables, episode)
