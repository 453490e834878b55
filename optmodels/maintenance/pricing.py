"""Turns prices on the limits into the cost of each arc, and a mix of schedules into its use of each limit."""

import numpy as np
from scipy import sparse

from evaluators.core.incumbent import Goal
from evaluators.core.jit import kernel
from evaluators.core.scoring import TOLERANCE
from evaluators.maintenance.assets import Assets
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.quantities import named_views
from evaluators.maintenance.rows import Row, packed
from instances.arrays import Floats
from instances.maintenance.tasks import Tasks
from optmodels.maintenance.schedule_graph import Graphs
from optmodels.maintenance.schedule_paths import Mix, PathCosts
from optmodels.maintenance.secants import BANDS, Secants, hazard_in_bands


class Pricing:
    """A goal as rows over the evaluator's quantities. Each limit is divided by its cap, unless that is 0."""

    def __init__(self, evaluator: MaintenanceEvaluator, goal: Goal) -> None:
        self.evaluator = evaluator
        objectives = evaluator.objective_rows
        width = evaluator.layout.size
        self.objective = goal.vector(evaluator) @ _matrix([objectives[name] for name in evaluator.objectives], width)
        rows = [objectives[name]._replace(most=most) for name, most in goal.all_caps(evaluator).items()]
        rows += evaluator.limit_rows
        caps = np.array([row.most for row in rows])
        units = np.where(caps == 0, 1.0, np.abs(caps))
        self.limits = sparse.csr_array(sparse.diags_array(1 / units) @ _matrix(rows, width))
        self.caps = caps / units + TOLERANCE  # which the evaluator allows too
        self._limits_by_quantity = self.limits.T
        self.ceiling = _worst_value(evaluator, goal) * (1 + 1e-6) + 1e-9  # a bound above it proves infeasibility

    def path_costs(self, multipliers: Floats, secants: Secants) -> PathCosts:
        assets = self.evaluator.assets
        prices = self.objective + self._limits_by_quantity @ multipliers
        task, hazard = _task_and_hazard_costs(assets, self.evaluator.tasks, prices, secants.slope)
        return PathCosts(task, hazard, assets.zone, secants.position)

    def expected_quantities(self, graphs: Graphs, secants: Secants, mix: Mix) -> Floats:
        """The mean of the evaluator's quantities over the mix, with unreliability as the secants give it."""
        assets = self.evaluator.assets
        hazard = hazard_in_bands(graphs, assets, secants.position, mix.step_chance, BANDS)
        vector = np.zeros(self.evaluator.layout.size)
        _add_up(assets, self.evaluator.tasks, mix.option_chance, hazard, secants.slope, vector)
        return vector


@kernel
def _task_and_hazard_costs(assets: Assets, tasks: Tasks, vector: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """An asset pays for its own zone and for all those below it. The `vector` of prices is used up."""
    zones, months, bands = slope.shape
    prices = named_views(vector, zones, months)
    hazard = np.zeros(slope.shape)
    for zone in range(zones - 1, 0, -1):
        above = assets.zone_parent[zone]
        for month in range(months):
            prices.planned_interruptions[above, month] += prices.planned_interruptions[zone, month]
            prices.planned_hours[above, month] += prices.planned_hours[zone, month]
            for band in range(bands):
                own = prices.hazard[zone, month] + prices.unreliability[zone, month] * slope[zone, month, band]
                hazard[zone, month, band] += own
                hazard[above, month, band] += hazard[zone, month, band]
    task = np.zeros((len(assets.type), months, tasks.cost.shape[1]))
    for asset in range(len(task)):
        kind = assets.type[asset]
        zone = assets.zone[asset]
        for month in range(months):
            for option in range(1, tasks.options[kind]):
                task[asset, month, option] = (
                    prices.cost[0] * tasks.cost[kind, option] * assets.discount[month]
                    + prices.crew_minutes[month] * tasks.crew_minutes[kind, option]
                    + prices.planned_interruptions[zone, month] * tasks.interrupts[kind, option]
                    + prices.planned_hours[zone, month] * tasks.outage_hours[kind, option]
                )
    return task, hazard


@kernel
def _add_up(assets: Assets, tasks: Tasks, option_chance: Floats, hazard: Floats, slope: Floats, vector: Floats) -> None:
    """Writes the expected quantities into `vector`. `hazard` and `slope` are by zone, month and band."""
    zones, months, bands = slope.shape
    totals = named_views(vector, zones, months)
    for asset in range(len(assets.type)):
        kind = assets.type[asset]
        zone = assets.zone[asset]
        for month in range(months):
            for option in range(1, tasks.options[kind]):
                chance = option_chance[asset, month, option]
                totals.cost[0] += chance * tasks.cost[kind, option] * assets.discount[month]
                totals.crew_minutes[month] += chance * tasks.crew_minutes[kind, option]
                totals.planned_interruptions[zone, month] += chance * tasks.interrupts[kind, option]
                totals.planned_hours[zone, month] += chance * tasks.outage_hours[kind, option]
    for zone in range(1, zones):
        above = assets.zone_parent[zone]
        for month in range(months):
            totals.planned_interruptions[zone, month] += totals.planned_interruptions[above, month]
            totals.planned_hours[zone, month] += totals.planned_hours[above, month]
            for band in range(bands):
                totals.hazard[zone, month] += hazard[zone, month, band]
                totals.unreliability[zone, month] += hazard[zone, month, band] * slope[zone, month, band]


def _worst_value(evaluator: MaintenanceEvaluator, goal: Goal) -> float:
    """No schedule within the caps on tasks is worse."""
    assets = evaluator.assets
    dearest_task = evaluator.tasks.cost.max(axis=1)[assets.type]
    worst = {
        "cost": dearest_task @ assets.max_tasks,
        "unreliability": 1.0,
        "fec": evaluator.layout.months + assets.max_tasks.sum(),
    }
    return float(goal.vector(evaluator) @ [worst[name] for name in evaluator.objectives])


def _matrix(rows: list[Row], width: int) -> sparse.csr_array:
    if not rows:
        return sparse.csr_array((0, width))
    entries = packed(rows)
    columns = entries.columns.astype(np.int64)
    return sparse.csr_array((entries.coefficients, columns, entries.start), shape=(len(rows), width))
