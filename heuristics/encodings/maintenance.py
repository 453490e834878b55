"""Maintenance for heuristics: each asset has a few slots, and a slot holds a month and a level of work.

Good schedules are sparse, so this is far shorter than a level for every month, and moving a task in time is
a small step in it. A gene is rounded down when it is decoded, so the whole number n is written as n + 0.5.
"""

from collections.abc import Collection

import numpy as np

from evaluators.core.jit import kernel
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.repair import ScheduleRepair
from heuristics.encodings.base import Encoding, Random
from heuristics.encodings.neighbourhood import Moves, Neighbourhood
from instances.arrays import Flags, Floats, Ints

MAX_SLOTS = 12
_SLOT_GENES = _MONTH, _LEVEL = range(2)
_MOVES = _SHIFT_TASK, _CHANGE_LEVEL, _REDRAW_SLOT, _NEW_RUN = range(4)
_NO_WORK = 0.5  # the level gene of an unused slot
_CHANCE_OF_ANOTHER_MOVE = 0.5
_CHANCE_TO_REBALANCE = 0.4
_OTHER_TASKS_IN_A_WINDOW = 4


@kernel
def _schedules(slots: Ints, months: int) -> Ints:
    """A task whose month is taken goes to the next free one."""
    schedules = np.zeros((slots.shape[0], slots.shape[1], months), np.int32)
    for row in range(slots.shape[0]):
        for asset in range(slots.shape[1]):
            for slot in range(slots.shape[2]):
                month = slots[row, asset, slot, _MONTH]
                while month < months and schedules[row, asset, month] != 0:
                    month += 1
                if month < months:
                    schedules[row, asset, month] = slots[row, asset, slot, _LEVEL]
    return schedules


@kernel
def _write_into_slots(schedules: Ints, slots: Floats) -> None:
    """An unused slot keeps its month."""
    for row in range(slots.shape[0]):
        for asset in range(slots.shape[1]):
            slot = 0
            for month in range(schedules.shape[2]):
                if schedules[row, asset, month] != 0 and slot < slots.shape[2]:
                    slots[row, asset, slot, _MONTH] = month + 0.5
                    slots[row, asset, slot, _LEVEL] = schedules[row, asset, month] + 0.5
                    slot += 1
            for unused in range(slot, slots.shape[2]):
                slots[row, asset, unused, _LEVEL] = _NO_WORK


class Calendar(Neighbourhood):
    """A task moves among the months of its asset. The crew ties all feeders together, so plans are scored whole."""

    spending = ("cost",)

    def __init__(self, evaluator: MaintenanceEvaluator) -> None:
        super().__init__(evaluator)
        self.months = evaluator.layout.months
        self.kind = np.arange(len(self.choices)) // self.months

    def window(self, state: Ints, centre: int, random: Random) -> Ints:
        """The asset's tasks, its first months, in which work pays most, and a few more. Then other assets' tasks."""
        asset, month = divmod(centre, self.months)
        with_tasks = np.flatnonzero(state[asset * self.months :][: self.months])
        months = np.r_[month, with_tasks, 0, 1, with_tasks - 1, with_tasks + 1, self.months * random.random(2) ** 2]
        tasks = np.flatnonzero(state)
        others = random.choice(tasks, min(len(tasks), _OTHER_TASKS_IN_A_WINDOW), replace=False)
        decisions = np.append(asset * self.months + months.astype(int) % self.months, others)
        return np.array(list(dict.fromkeys(decisions.tolist())))

    def moves(self, state: Ints, window: Ints) -> Moves:
        """Also lets the tasks of two assets exchange their months, for when the crew is fully booked in both."""
        tasks = window[state[window] > 0]
        one, other = (tasks[places] for places in np.triu_indices(len(tasks), 1))
        shift = other % self.months - one % self.months
        are_free = (state[one + shift] == 0) & (state[other - shift] == 0)
        decisions = np.column_stack((one, other, one + shift, other - shift))[are_free]
        return super().moves(state, window).joined(Moves.of(decisions, state[decisions[:, [2, 3, 0, 1]]]))


class ScheduleEncoding(Encoding):
    evaluator: MaintenanceEvaluator

    def __init__(self, evaluator: MaintenanceEvaluator) -> None:
        self.assets = evaluator.assets
        self.tasks = evaluator.tasks
        self.months = evaluator.layout.months
        self.level_counts = evaluator.level_counts
        self.asset_count = len(self.assets.type)
        self.slot_count = int(np.clip(self.assets.max_tasks.max(), 1, MAX_SLOTS))
        upper = np.empty((self.asset_count, self.slot_count, len(_SLOT_GENES)), np.int64)
        upper[..., _MONTH] = self.months
        upper[..., _LEVEL] = self.level_counts[:, None]
        super().__init__(evaluator, upper.ravel())
        self.slots_shape = (-1, *upper.shape)  # views genes by row, asset, slot, and month or level
        self.schedules_shape = (-1, self.asset_count, self.months)
        self.schedule_repair = ScheduleRepair(evaluator, evaluator.problem.settings.budget)

    def decode(self, genes: Floats) -> Ints:
        return _schedules(self.whole(genes).reshape(self.slots_shape), self.months).reshape(len(genes), -1)

    def encode(self, plan: Ints) -> Floats:
        slots = np.full(len(self.upper), 0.5).reshape(self.slots_shape)
        _write_into_slots(np.ascontiguousarray(plan, dtype=np.int32).reshape(self.schedules_shape), slots)
        return slots.ravel()

    def neighbourhood(self, objectives: Collection[str]) -> Calendar:
        return Calendar(self.evaluator)

    def repair(self, genes: Floats, random: Random) -> Floats:
        genes = np.array(genes, dtype=float, order="C")
        repaired = self.schedule_repair(self.decode(genes))
        _write_into_slots(repaired.reshape(self.schedules_shape), genes.reshape(self.slots_shape))
        return genes

    def sample(self, count: int, random: Random) -> Floats:
        """The samples range from no work at all to a task in every slot."""
        slots = super().sample(count, random).reshape(self.slots_shape)
        by_slot = (count, self.asset_count, self.slot_count)
        slots[..., _MONTH] = self._early_months(by_slot, random)
        used = random.random(by_slot) < np.linspace(0, 1, count)[:, None, None] ** 2
        level_above_zero = 1 + slots[..., _LEVEL] * (1 - 1 / self.level_counts[:, None])
        slots[..., _LEVEL] = np.where(used, level_above_zero, _NO_WORK)
        return slots.reshape(count, -1)

    def cross(self, count: int, random: Random) -> Flags:
        """Exchanges whole assets' schedules."""
        exchanged = random.random((count, self.asset_count)) < random.random((count, 1))
        return np.repeat(exchanged, self.slot_count * len(_SLOT_GENES), axis=1)

    def mutate(self, genes: Floats, random: Random) -> Floats:
        """Makes one move or a few in each child, and then rebalances some of the children."""
        slots = np.array(genes).reshape(self.slots_shape)
        moving = np.arange(len(genes))
        while len(moving):
            self._move(slots, moving, random)
            moving = moving[random.random(len(moving)) < _CHANCE_OF_ANOTHER_MOVE]
        children = np.asarray(np.clip(slots.reshape(len(genes), -1), 0.5, self.upper - 0.5))
        rows = np.flatnonzero(random.random(len(genes)) < _CHANCE_TO_REBALANCE)
        if len(rows):
            children[rows] = self._rebalanced(genes[rows], children[rows], random)
        return children

    def _move(self, slots: Floats, rows: Ints, random: Random) -> None:
        """Changes one asset in each of the rows. A new run gives it tasks of one level in successive months."""
        count = len(rows)
        asset = random.integers(self.asset_count, size=count)
        move = random.integers(len(_MOVES), size=count)
        in_use = slots[rows, asset, :, _LEVEL] >= 1
        needs_a_task = (move == _SHIFT_TASK) | (move == _CHANGE_LEVEL)
        slot = np.argmax(random.random((count, self.slot_count)) + (in_use & needs_a_task[:, None]), axis=1)
        new_level = random.integers(self.level_counts[asset]) + 0.5
        new_month = self._early_months(count, random)
        shift = random.choice([-2, -1, -1, -1, 1, 1], count)

        month = slots[rows, asset, slot, _MONTH]
        month = np.where(move == _SHIFT_TASK, month + shift, month)
        slots[rows, asset, slot, _MONTH] = np.where(move == _REDRAW_SLOT, new_month, month)
        slots[rows, asset, slot, _LEVEL] = np.where(move == _SHIFT_TASK, slots[rows, asset, slot, _LEVEL], new_level)

        every_slot = np.arange(self.slot_count)
        in_run = every_slot <= np.floor(self.slot_count * random.random((count, 1)) ** 1.5)
        runs = np.stack((new_month[:, None] + every_slot, np.where(in_run, new_level[:, None], _NO_WORK)), axis=-1)
        gets_run = move == _NEW_RUN
        slots[rows[gets_run], asset[gets_run]] = runs[gets_run]

    def _rebalanced(self, parents: Floats, children: Floats, random: Random) -> Floats:
        """Makes each child spend about what its parent did, by cutting or adding work on the unchanged assets.

        That trades one dear task for many cheap ones, or back, which single moves seldom manage.
        """
        before = self.decode(parents).reshape(self.schedules_shape)
        after = self.decode(children).reshape(self.schedules_shape)
        changed = (before != after).any(axis=2)
        noise = random.lognormal(0, 0.3, changed.shape)
        spent = self.tasks.cost[self.assets.type[:, None], before].sum(axis=1) @ self.assets.discount
        budgets = spent * random.uniform(1, 1.1, len(children))
        slots = children.reshape(self.slots_shape)
        _write_into_slots(self.schedule_repair.rebalanced(after, budgets, changed, noise), slots)
        return slots.reshape(len(children), -1)

    def _early_months(self, size: int | tuple[int, ...], random: Random) -> Floats:
        """Work pays for all the months that follow it, so most good tasks come early."""
        return np.floor(self.months * random.random(size) ** 3) + 0.5


def encoding(evaluator: MaintenanceEvaluator) -> ScheduleEncoding:
    return ScheduleEncoding(evaluator)
