"""Maintenance for heuristics: each asset has a few slots, and a slot is a month and a level.

Good schedules are sparse, so this is far shorter than a level for every month, and moving a task in time is
a small step in it.
"""

import numpy as np

from evaluators.core.jit import kernel
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.repair import ScheduleRepair
from heuristics.encodings.base import Encoding, Random
from instances.arrays import Flags, Floats, Ints

MAX_SLOTS = 12


@kernel
def _schedules(slots: Ints, months: int) -> Ints:
    """A task whose month is taken goes to the next free one."""
    schedules = np.zeros((slots.shape[0], slots.shape[1], months), np.int32)
    for row in range(slots.shape[0]):
        for asset in range(slots.shape[1]):
            for slot in range(slots.shape[2]):
                month = slots[row, asset, slot, 0]
                while month < months and schedules[row, asset, month]:
                    month += 1
                if month < months:
                    schedules[row, asset, month] = slots[row, asset, slot, 1]
    return schedules


@kernel
def _write_back(schedules: Ints, genes: Floats) -> None:
    """An unused slot keeps its month."""
    for row in range(genes.shape[0]):
        for asset in range(genes.shape[1]):
            slot = 0
            for month in range(schedules.shape[2]):
                if schedules[row, asset, month] and slot < genes.shape[2]:
                    genes[row, asset, slot, 0], genes[row, asset, slot, 1] = (
                        month + 0.5,
                        schedules[row, asset, month] + 0.5,
                    )
                    slot += 1
            for unused in range(slot, genes.shape[2]):
                genes[row, asset, unused, 1] = 0.5


class ScheduleEncoding(Encoding):
    def __init__(self, evaluator: MaintenanceEvaluator) -> None:
        self.months, assets = evaluator.layout.months, evaluator.assets
        self.shape = len(assets.type), int(np.clip(assets.max_tasks.max(), 1, MAX_SLOTS)), 2
        upper = np.empty(self.shape, np.int64)
        upper[..., 0], upper[..., 1] = self.months, evaluator.tasks.options[assets.type, None]
        super().__init__(evaluator, upper.ravel())
        self.levels = upper[:, 0, 1]
        self.fit = ScheduleRepair(evaluator, evaluator.problem.settings.budget)

    def decode(self, genes: Floats) -> Ints:
        return _schedules(self.whole(genes).reshape(-1, *self.shape), self.months).reshape(len(genes), -1)

    def repair(self, genes: Floats, random: Random) -> Floats:
        genes = np.array(genes, dtype=float, order="C")
        _write_back(self.fit(self.decode(genes)).reshape(len(genes), -1, self.months), genes.reshape(-1, *self.shape))
        return genes

    def _early_months(self, size: int | tuple[int, ...], random: Random) -> Floats:
        """Work pays for all the months that follow it, so most good tasks come early."""
        return np.floor(self.months * random.random(size) ** 3) + 0.5

    def sample(self, count: int, random: Random) -> Floats:
        genes, slots = super().sample(count, random).reshape(-1, *self.shape), (count, *self.shape[:2])
        genes[..., 0] = self._early_months(slots, random)
        used = random.random(slots) < np.linspace(0, 1, count)[:, None, None] ** 2
        genes[..., 1] = np.where(used, 1 + genes[..., 1] * (1 - 1 / self.levels[:, None]), 0.5)
        return genes.reshape(count, -1)

    def cross(self, count: int, random: Random) -> Flags:
        """Exchanges whole assets' schedules."""
        return np.repeat(random.random((count, self.shape[0])) < random.random((count, 1)), 2 * self.shape[1], axis=1)

    def mutate(self, genes: Floats, random: Random) -> Floats:
        """After the moves, some children spend about what their parent did, by cutting or adding elsewhere.

        That trades one dear task for many cheap ones, or back, which single moves seldom manage.
        """
        moved, rows = self._moved(genes, random), np.flatnonzero(random.random(len(genes)) < 0.4)
        if len(rows):
            before, after = (self.decode(g[rows]).reshape(len(rows), -1, self.months) for g in (genes, moved))
            spent = self.fit.tasks.cost[self.fit.assets.type[:, None], before].sum(axis=1) @ self.fit.assets.discount
            held, taste = (before != after).any(axis=2), random.lognormal(0, 0.3, before.shape[:2])
            children = moved[rows].reshape(-1, *self.shape)
            _write_back(self.fit.rebalanced(after, spent * random.uniform(1, 1.1, len(rows)), held, taste), children)
            moved[rows] = children.reshape(len(rows), -1)
        return moved

    def _moved(self, genes: Floats, random: Random) -> Floats:
        """One move, or a few: shift a task, redraw a slot, or give an asset a new run of tasks of one level."""
        genes, rows = np.array(genes).reshape(-1, *self.shape), np.arange(len(genes))
        slots = np.arange(self.shape[1])
        while count := len(rows):
            asset, move = random.integers(self.shape[0], size=count), random.integers(4, size=count)
            slot = np.argmax(
                random.random((count, len(slots))) + (genes[rows, asset, :, 1] >= 1) * (move < 2)[:, None], axis=1
            )
            level, month = random.integers(self.levels[asset]) + 0.5, self._early_months(count, random)
            shifted = genes[rows, asset, slot, 0] + random.choice([-2, -1, -1, -1, 1, 1], count)
            genes[rows, asset, slot, 0] = np.where(
                move == 2, month, np.where(move == 0, shifted, genes[rows, asset, slot, 0])
            )
            genes[rows, asset, slot, 1] = np.where(move == 0, genes[rows, asset, slot, 1], level)
            run = slots <= np.floor(len(slots) * random.random((count, 1)) ** 1.5)
            anew = np.stack((month[:, None] + slots, np.where(run, level[:, None], 0.5)), axis=-1)
            genes[rows[move == 3], asset[move == 3]] = anew[move == 3]
            rows = rows[random.random(count) < 0.5]
        return np.asarray(np.clip(genes.reshape(len(genes), -1), 0.5, self.upper - 0.5))


def encoding(evaluator: MaintenanceEvaluator) -> ScheduleEncoding:
    return ScheduleEncoding(evaluator)
