"""The states of one item with a lead time: its stock, and the orders in transit, next to arrive first."""

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from exobench.errors import require_count
from exobench.labels import Labels
from exobench.limits import power, require_at_most
from exobench.tabular.tables import FORBIDDEN, Tables

MAX_LEAD_TIME = 60


def check_lead_time(lead_time: int, least: int = 0) -> None:
    """Raise `InputError` unless `lead_time` is a whole number from `least` to the limit."""
    require_count("lead_time", lead_time, least)
    require_at_most("lead_time", lead_time, MAX_LEAD_TIME, "Lower lead_time: count in longer periods.")


@dataclass(frozen=True, kw_only=True)
class Pipeline:
    """A `compact` state holds the stock and the next arrival as their sum, which is all that matters."""

    lead_time: int
    max_order: int
    max_inventory: int  # what is left beyond it is discarded
    max_backorder: int = 0  # what is owed beyond it is dropped
    max_position: int | None = None  # an order that would pass it is forbidden
    compact: bool = True

    @property
    def _is_summed(self) -> bool:
        return self.compact and self.lead_time > 0

    @property
    def _transit(self) -> int:
        """The number of orders in the state."""
        return self.lead_time - self._is_summed

    @property
    def _n_stocks(self) -> int:
        return self.max_backorder + 1 + self.max_inventory + (self.max_order if self._is_summed else 0)

    @property
    def _room(self) -> int:
        """The most that the position can be above its lowest."""
        if self.max_position is None:
            return self._n_stocks - 1 + self._transit * self.max_order
        return self.max_position + self.max_backorder

    def count_states(self) -> int:
        """By inclusion and exclusion, so that a problem can be refused before it is built."""
        transit, total = self._transit, 0
        for too_high in range(transit + 1):
            for sign, stock in [(1, 0), (-1, self._n_stocks)]:
                if (free := self._room - stock - too_high * (self.max_order + 1)) >= 0:
                    total += (
                        sign * (-1) ** too_high * comb(transit, too_high) * comb(free + transit + 1, free)
                    )
        return total

    @cached_property
    def _in_transit(self) -> np.ndarray:
        """[queue, order]: each queue of orders that there is room for, in dictionary order."""
        orders = np.arange(self.max_order + 1, dtype=np.int32)
        codes = power(len(orders), self._transit + 1)
        require_at_most("the number of sequences of orders", codes, 2**62, "Lower lead_time or max_order.")
        queues = np.zeros((1, 0), dtype=np.int32)
        for _ in range(self._transit):
            queue, order = np.nonzero(queues.sum(axis=1)[:, None] + orders <= self._room)
            queues = np.column_stack([queues[queue], orders[order]])
        return queues

    @cached_property
    def _numbering(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
        """Each state's stock and queue. Its number is first[queue] + stride * (stock + max_backorder)."""
        queues = np.arange(len(self._in_transit))
        if not self.compact and self.max_position is None:  # stored results depend on this order
            height, queue = np.divmod(np.arange(self._n_stocks * len(queues)), len(queues))
            return height - self.max_backorder, queue, queues, len(queues)
        counts = np.minimum(self._n_stocks, self._room + 1 - self._in_transit.sum(axis=1))
        first, queue = counts.cumsum() - counts, queues.repeat(counts)
        return np.arange(len(queue)) - first[queue] - self.max_backorder, queue, first, 1

    @cached_property
    def states(self) -> np.ndarray:
        """[state, column]"""
        stock, queue, _, _ = self._numbering
        return np.column_stack([stock.astype(np.int32), self._in_transit[queue]])

    @cached_property
    def position(self) -> np.ndarray:
        """`[state]`: the stock plus all orders in transit."""
        return self.states.sum(axis=1)

    def number_of(self, stock: int) -> int:
        """The state with nothing in transit."""
        return self._numbering[3] * (stock + self.max_backorder)

    def labels(self, unit: int) -> Labels:
        """The columns of each state, in items. A pack holds `unit` of them."""
        orders = (f"in_transit_{order + 1}" for order in range(self._transit))
        return Labels(("stock", *orders), self.states * unit)

    def notes(self, unit: int) -> dict[str, float | str]:
        """The caps that bind anything, in items."""
        caps = {"max_order": self.max_order, "max_position": self.max_position}
        caps["max_inventory"] = None if self.max_inventory == self.max_position else self.max_inventory
        caps["max_backorder"] = self.max_backorder or None
        return {name: cap * unit for name, cap in caps.items() if cap is not None}

    def _moves(self) -> tuple[np.ndarray, np.ndarray]:
        """[state, order]: the order that leaves the queue, and the first state of the queue that remains."""
        _, queue, first, _ = self._numbering
        base = self.max_order + 1
        codes = self._in_transit @ base ** np.arange(self._transit, dtype=np.int64)[::-1]
        leaving, remaining = np.divmod(codes[:, None] * base + np.arange(base), base**self._transit)
        following = first[np.searchsorted(codes, remaining, side="right") - 1]
        return leaving.astype(np.int32)[queue], following.astype(np.int32)[queue]

    def tables(
        self,
        orders: np.ndarray,
        expedited: np.ndarray,
        paid: np.ndarray | float,
        n_demands: int,
        holding_cost: float,
        shortage_cost: float,
    ) -> Tables:
        """Action a orders `orders[a]`, and gets `expedited[a]` at once. A kind is a stock on the shelf."""
        leaving, offset = (table.take(orders, axis=1) for table in self._moves())
        kind = self.states[:, :1] + (expedited + self.max_backorder).astype(np.int32)
        if self._is_summed:
            offset += leaving
        else:
            kind += leaving
        if self.max_position is not None:
            forbidden = orders + expedited > (self.max_position - self.position)[:, None]
            kind[forbidden], offset[forbidden] = FORBIDDEN, 0
        left = np.arange(kind.max() + 1)[:, None] - self.max_backorder - np.arange(n_demands)
        kept = left.clip(-self.max_backorder, self.max_inventory)
        shift = (kept + self.max_backorder) * self._numbering[3]
        earned = shortage_cost * np.minimum(left, 0) - holding_cost * np.maximum(kept, 0)
        return Tables(offset=offset, kind=kind, shift=shift, earned=earned, paid=paid)
