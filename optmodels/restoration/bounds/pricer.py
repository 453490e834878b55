"""Finds the prices of both Lagrangian bounds for one goal, and keeps them as a guide for the searches."""

import math
from collections.abc import Iterator

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Floats, Ints
from optmodels.restoration.bounds.ascent import ascend
from optmodels.restoration.bounds.completion import Guide
from optmodels.restoration.bounds.queue import Queue, build_queue, no_queue, queue_pricing, tabulate_queue
from optmodels.restoration.bounds.relaxation import Rows, mean_demand, mean_use, network_rows, relax, time_grid
from optmodels.restoration.bounds.row_prices import row_pricing, tabulate_rows
from optmodels.restoration.bounds.tangents import flows_short_of_collapse, peak_loadings, tangent_limits
from optmodels.restoration.criteria import OBJECTIVE, Criteria

_TEMPERATURES = (0.1, 0.03, 0.01, 0.003, 0.001)  # as shares of the objective for each load
_MAX_ROUNDS_OF_ROWS = 20
_ROUNDS_TO_JUDGE_ROWS = 2
_LEAST_BREACH = 1e-4  # of a limit, for a new row to be worth adding

# The rows' tables have loads * intervals * rows entries, and are sized for a few hundred passes in the time given.
_ENTRIES_PER_SECOND = 500_000
_MOST_ENTRIES = 150_000_000
_FEWEST_INTERVALS = 4
_MOST_INTERVALS = 1000
_ROWS_PER_INTERVAL = 3
_MOST_ROWS = 1000

_QUEUE_ROUNDS = ((0.1, 1), (0.03, 1), (0.01, 3), (0.004, 8))  # a temperature, and the cells in a piece of the queue
_FEWEST_PIECES = 8
_MOST_PIECES = 500
_MOST_PIECES_PER_LOAD = 6
_LOAD_PIECES_PER_SECOND = 1000  # loads * pieces, while the rewards are sought
_MOST_FINE_ENTRIES = 4_000_000  # loads * cells, in the final tables
_MOST_FINE_CELLS_PER_PIECE = 32


class Pricer:
    """`price_queue` and `price_rows` yield a bound and an order of pickup after each round."""

    def __init__(self, evaluator: RestorationEvaluator, incumbent: Incumbent, criteria: Criteria, seconds: float):
        assert incumbent.plan is not None
        self.evaluator = evaluator
        self.incumbent = incumbent
        self.criteria = criteria
        self.loads = len(evaluator.choices)
        self.seconds = seconds
        entries = min(seconds * _ENTRIES_PER_SECOND, _MOST_ENTRIES)
        intervals = int(np.clip(math.sqrt(entries / self.loads), _FEWEST_INTERVALS, _MOST_INTERVALS))
        self.most_rows = min(_ROWS_PER_INTERVAL * intervals, _MOST_ROWS)
        # The grid is spent on the time that a good plan needs. Its last interval covers all later delays.
        last_start = evaluator.event.max_delay_minutes
        if incumbent.feasible:
            last_start = int(1.3 * evaluator.minutes(incumbent.plan + 2).max())
        first, last = time_grid(evaluator, last_start, intervals)
        self.relaxation = relax(evaluator.event, first, last, criteria.per_minute, criteria.ceiling[OBJECTIVE + 1 :])
        self.price = np.zeros(len(self.relaxation.rows.room))
        self.queue = no_queue(self.loads)
        self.queue_bound = -math.inf
        self.row_bound = -math.inf
        self.highest_objective = criteria.per_minute[OBJECTIVE].sum() * evaluator.event.max_delay_minutes

    @property
    def objective_size(self) -> float:
        return float(min(self.incumbent.upper, self.highest_objective) or 1.0)

    def price_queue(self, time_budget: TimeBudget) -> Iterator[tuple[float, Floats]]:
        queue = self._queue_for_the_tightest_limit(time_budget)
        if queue is None:
            return
        affordable = self.seconds * _LOAD_PIECES_PER_SECOND / self.loads
        pieces = int(np.clip(min(affordable, _MOST_PIECES_PER_LOAD * self.loads), _FEWEST_PIECES, _MOST_PIECES))
        fine_cells = pieces * int(np.clip(_MOST_FINE_ENTRIES / self.loads / pieces, 1, _MOST_FINE_CELLS_PER_PIECE))
        reward = np.zeros(pieces)
        for done, (temperature, cells_per_piece) in enumerate(_QUEUE_ROUNDS):
            time_budget.check()
            cells = pieces * cells_per_piece
            pricing = queue_pricing(queue, self.relaxation, cells, pieces, self.objective_size)
            time_share = time_budget.share(1 / (len(_QUEUE_ROUNDS) - done))
            reward, shares, _ = ascend(pricing, reward, self._scaled(temperature), 2 * self.objective_size, time_share)
            tables, bound = tabulate_queue(queue, self.relaxation, reward, fine_cells)
            if bound > self.queue_bound:
                self.queue, self.queue_bound = tables, bound
            yield bound, shares @ np.arange(cells + 1)

    def _queue_for_the_tightest_limit(self, time_budget: TimeBudget) -> Queue | None:
        """The limit is the one that the best plan loads most, on average until its last pickup."""
        circuit, event = self.evaluator.circuit, self.evaluator.event
        if not event.steady or len(self.relaxation.first) == 1:
            return None
        shares = self._shares_of(self._best_delays())
        _, load_kw = mean_demand(event, self.relaxation, shares)
        last_used = np.flatnonzero(shares.any(axis=0))[-1]
        flows = flows_short_of_collapse(circuit, load_kw[: last_used + 1].mean(axis=0, keepdims=True))
        tightest = peak_loadings(circuit, flows).argmax(axis=1)
        use_per_kw, room = tangent_limits(circuit, flows, np.zeros(1, np.int64), tightest)
        return build_queue(event, self.relaxation, use_per_kw[0], room[0], time_budget)

    def price_rows(self, time_budget: TimeBudget) -> Iterator[tuple[float, Floats]]:
        """Rows are added where the fractional plan breaks a limit, and those without a price are dropped."""
        self._renew_rows(self._rows_at(self._best_delays()))
        for done in range(_MAX_ROUNDS_OF_ROWS):
            time_budget.check()
            rounds_to_go = max(len(_TEMPERATURES) - done, 1)
            temperature = self._scaled(_TEMPERATURES[-rounds_to_go])
            pricing = row_pricing(self.relaxation, self.objective_size)
            enough = 1.01 * self.objective_size
            self.price, shares, bound = ascend(
                pricing, self.price, temperature, enough, time_budget.share(1 / rounds_to_go)
            )
            gain = bound - self.row_bound
            self.row_bound = max(bound, self.row_bound)
            yield bound, shares @ self.relaxation.first
            has_stalled = rounds_to_go == 1 and gain < 1e-3 * abs(bound)
            if has_stalled or (done >= _ROUNDS_TO_JUDGE_ROWS and self._rows_are_weak()):
                return
            time_budget.check()
            rows = network_rows(self.evaluator, self.relaxation, shares, self.most_rows)
            self._renew_rows(rows.taking(np.flatnonzero(mean_use(rows, shares) > rows.room + _LEAST_BREACH)))

    def guide(self, delays: list[Ints], time_budget: TimeBudget) -> Guide:
        """With fresh rows that are exact at these plans. Prices on rows slow a search, so weak ones are dropped."""
        if self._rows_are_weak():
            self.price = np.zeros_like(self.price)
        rows = self._rows_at(delays[0])
        for other in delays[1:]:
            time_budget.check()
            rows = rows.joined(self._rows_at(other))
        self._renew_rows(rows)
        return Guide(self.relaxation, tabulate_rows(self.relaxation, self.price, time_budget), self.queue)

    def _rows_are_weak(self) -> bool:
        """Whether they leave a gap that is a quarter wider than the queue's."""
        return self.queue_bound - self.row_bound > (self.objective_size - self.queue_bound) / 4

    def _renew_rows(self, new: Rows) -> None:
        """Keeps the caps and the rows that have a price, and adds the new ones."""
        kept = np.flatnonzero((self.price > 0) | self.relaxation.rows.is_cap)
        old = self.relaxation.rows.taking(kept)
        by_minute = np.argsort(np.append(old.minute, new.minute), kind="stable")
        self.price = np.append(self.price[kept], np.zeros(len(new.room)))[by_minute]
        self.relaxation = self.relaxation._replace(rows=old.joined(new))

    def _rows_at(self, delays: Ints) -> Rows:
        return network_rows(self.evaluator, self.relaxation, self._shares_of(delays), self.most_rows)

    def _best_delays(self) -> Ints:
        return self.evaluator.minutes(np.asarray(self.incumbent.plan))

    def _shares_of(self, delays: Ints) -> Floats:
        first = self.relaxation.first
        return np.asarray(np.eye(len(first))[np.searchsorted(first, delays, side="right") - 1])

    def _scaled(self, temperature: float) -> float:
        return temperature * self.objective_size / self.loads
