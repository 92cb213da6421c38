"""A user's problem as a step function, for when it is too large for tables."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from exobench.dynamics import Dynamics, Heuristic
from exobench.errors import InputError
from exobench.layouts import Layout
from exobench.problems.custom.functions import UserFunctions, broadcast

MOST_CANDIDATES = 1_024  # actions among which the nearest allowed one is sought
REAL_AMOUNTS = 201  # that the best constant action tries, of a real-valued quantity
REDRAWS = 50  # of a forbidden random action, before the nearest allowed one is taken
PROBED_PATHS = 8
PROBED_PERIODS = 30


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class UserDynamics(Dynamics):
    """Calls a user's `functions`, path by path or on arrays.

    Attributes:
        layouts: Convert the state, the action and x to the user's own terms.
    """

    functions: UserFunctions
    layouts: tuple[Layout, Layout, Layout]

    @cached_property
    def state_layout(self) -> Layout:
        """Converts states between arrays and the user's own terms."""
        return self.layouts[0]

    @cached_property
    def action_layout(self) -> Layout:
        """Converts actions between arrays and the user's own terms."""
        return self.layouts[1]

    def step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `Dynamics.step`."""
        functions = self.functions
        if functions.are_vectorised:
            # Each function gets its own copies, since it may change them in place.
            after = functions.next_state(stage, *self._arrays(states, actions, x[None]))
            payoff = functions.payoff(stage, *self._arrays(states, actions, x[None]))
            payoffs = broadcast(functions.payoff.name, payoff, x.shape).astype(float)
        else:
            steps = self._items(states, actions, x[None])
            after = [functions.next_state(stage, *step) for step in steps]
            payoffs = np.array([functions.payoff.amount(stage, *step) for step in steps])
        return self._read_states(after, len(x)), functions.sign * payoffs

    def _arrays(self, *rows: np.ndarray) -> list[Any]:
        return [layout.to_arrays(each) for layout, each in zip(self.layouts, rows, strict=False)]

    def _items(self, *rows: np.ndarray) -> list[tuple[Any, ...]]:
        columns = [layout.to_items(each) for layout, each in zip(self.layouts, rows, strict=False)]
        return list(zip(*columns, strict=True))

    def _read_states(self, answer: Any, paths: int) -> np.ndarray:
        layout = self.state_layout
        try:
            return (
                layout.from_arrays(answer, paths)
                if self.functions.are_vectorised
                else layout.from_items(answer)
            )
        except (TypeError, ValueError):
            (start,) = layout.to_items(self.initial_states(1))
            raise InputError(
                f"next_state returned a state of another form than the start, {start!r}. Without tables, "
                "every state must have the same form, and hold only numbers."
            ) from None

    def terminal_rewards(self, states: np.ndarray) -> np.ndarray:
        """As `Dynamics.terminal_rewards`."""
        terminal = self.functions.terminal
        if terminal is None:
            return np.zeros(states.shape[1])
        amounts = [terminal.amount(self.horizon, state) for state in self.state_layout.to_items(states)]
        return self.functions.sign * np.array(amounts)

    def _is_allowed(self, stage: int, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        allowed = self.functions.allowed
        if allowed is None:
            return np.ones(states.shape[1], dtype=bool)
        if self.functions.are_vectorised:
            return broadcast("allowed", allowed(stage, *self._arrays(states, actions)), states.shape[1:]) != 0
        return np.array([bool(allowed(stage, *each)) for each in self._items(states, actions)])

    @cached_property
    def _candidates(self) -> np.ndarray:
        """`[column, candidate]`: all the actions, or an even selection of them."""
        most = max(2, int(MOST_CANDIDATES ** (1 / len(self.actions))))
        if most ** len(self.actions) > MOST_CANDIDATES:  # too many columns for a grid
            shares = np.random.default_rng(0).random((len(self.actions), MOST_CANDIDATES))
            shares *= np.linspace(0, 1, MOST_CANDIDATES)
        else:
            lines = [np.linspace(0, 1, int(min(most, each.n_amounts))) for each in self.actions]
            shares = np.reshape(np.meshgrid(*lines, indexing="ij"), (len(lines), -1))
        low, high, _ = self._quantities
        return super().nearest_allowed(0, self.initial_states(1), low + shares * (high - low))

    def nearest_allowed(self, stage: int, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """As `Dynamics.nearest_allowed`. Candidates replace a forbidden action in order of their distance."""
        actions = super().nearest_allowed(stage, states, actions)
        paths = np.flatnonzero(~self._is_allowed(stage, states, actions))
        if not len(paths):
            return actions
        candidates = self._candidates
        distances = sum(
            np.abs(wanted[:, None] - row) for wanted, row in zip(actions[:, paths], candidates, strict=True)
        )
        order = np.argsort(distances, axis=1, kind="stable")
        for rank in range(candidates.shape[1]):
            actions[:, paths] = candidates[:, order[:, rank]]
            is_left = ~self._is_allowed(stage, states[:, paths], actions[:, paths])
            if not is_left.any():
                return actions
            paths = paths[is_left]
            order = order[is_left]
        (stuck,) = self.state_layout.to_items(states[:, paths[:1]])
        raise InputError(f"allowed forbids every action tried in state {stuck!r}. Allow at least one.")

    def random_actions(self, stage: int, states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """As `Dynamics.random_actions`. A forbidden action is drawn again."""
        low, high, step = self._quantities
        actions = np.empty((len(low), states.shape[1]))
        paths = np.arange(states.shape[1])
        for _ in range(REDRAWS):
            drawn = low - step / 2 + rng.random((len(low), len(paths))) * (high - low + step)
            actions[:, paths] = super().nearest_allowed(stage, states, drawn)
            paths = paths[~self._is_allowed(stage, states[:, paths], actions[:, paths])]
            if not len(paths):
                return actions
        return self.nearest_allowed(stage, states, actions)

    def heuristics(self) -> dict[str, Heuristic]:
        """Always the same action. Policy search starts from the best one."""
        grid = {
            each.name: np.linspace(each.low, each.high, int(min(each.n_amounts, REAL_AMOUNTS))).tolist()
            for each in self.actions
        }
        return {"best_constant_action": Heuristic(self.constant_action, {**grid}, multimodal=tuple(grid))}

    def constant_action(self, states: np.ndarray, /, **amounts: Any) -> np.ndarray:
        """The action with these `amounts` in each of `states`. `HeuristicPolicy` makes it an allowed one."""
        return np.array([amounts[each.name] + np.zeros(states.shape[1]) for each in self.actions])

    @property
    def speed(self) -> Literal["arrays", "python"]:
        """Whether the user's functions take arrays."""
        return "arrays" if self.functions.are_vectorised else "python"

    @property
    def depends_on_stage(self) -> bool:
        """Whether one of the user's functions takes the stage."""
        return self.functions.use_stage

    @property
    def has_own_heuristics(self) -> bool:
        """False: a constant action may be far from the best."""
        return False

    @property
    def runs_users_code(self) -> bool:
        """True."""
        return True

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what the functions return on a few fixed random paths. A sweep hashes their code too."""
        rng = np.random.default_rng(0)
        terms = self.state_columns, self.initial_state, self.actions, self.exogenous.tolist()
        digest = hashlib.sha256(repr(terms).encode())
        states = self.initial_states(PROBED_PATHS)
        for period in range(PROBED_PERIODS):
            stage = period % self.horizon
            if stage == 0 and self.horizon > 1:
                states = self.initial_states(PROBED_PATHS)
            actions = self.random_actions(stage, states, rng)
            states, rewards = self.step(stage, states, actions, rng.choice(self.exogenous, PROBED_PATHS))
            # Nine digits, since exp and log differ in the last bit between machines.
            digest.update(" ".join(f"{each:.8e}" for each in np.append(states, rewards)).encode())
        return digest.hexdigest()
