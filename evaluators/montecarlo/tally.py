"""Running sums over the simulated years, and the means and standard errors that follow from them."""

from dataclasses import dataclass, field

import numpy as np

from evaluators.core.jit import kernel
from evaluators.montecarlo.accounting import ENS_KWH, SAIDI, SAIFI, YEAR_COLUMNS, Totals
from evaluators.network.cemi import MOST_INTERRUPTIONS
from evaluators.placement.assessment import LoadFigures, system_indices
from instances.arrays import Floats
from instances.placement.problem import PlacementProblem

SAMPLE_YEARS = 100_000  # kept for percentiles and histograms, so that memory stays bounded
MAIN_INDICES = {"saifi": SAIFI, "saidi": SAIDI, "ens_kwh": ENS_KWH}  # those with percentiles, limits and a precision

# A tally has the columns of the totals by year, and two more for what a pickup policy's delays add.
ADDED_SAIDI = YEAR_COLUMNS
ADDED_ENS_KWH = YEAR_COLUMNS + 1
_COLUMNS = YEAR_COLUMNS + 2


@dataclass
class Tally:
    by_load: Floats
    years: int = 0
    events: int = 0  # lasting faults, counted only under a pickup policy
    staged: int = 0  # events whose loads were picked up in stages
    violations: int = 0  # events whose pickup broke a limit
    sums: Floats = field(default_factory=lambda: np.zeros(_COLUMNS))
    products: Floats = field(default_factory=lambda: np.zeros((_COLUMNS, _COLUMNS)))
    cemi_sums: Floats = field(default_factory=lambda: np.zeros(MOST_INTERRUPTIONS))
    cemi_squares: Floats = field(default_factory=lambda: np.zeros(MOST_INTERRUPTIONS))
    sample: list[Floats] = field(default_factory=list)  # the totals by year of the first stretches
    years_above_limit: dict[str, int] = field(default_factory=dict)

    def add(self, other: "Tally") -> None:
        if self.years < SAMPLE_YEARS:
            self.sample += other.sample
        self.by_load += other.by_load
        self.years += other.years
        self.events += other.events
        self.staged += other.staged
        self.violations += other.violations
        self.sums += other.sums
        self.products += other.products
        self.cemi_sums += other.cemi_sums
        self.cemi_squares += other.cemi_squares
        for index, years in other.years_above_limit.items():
            self.years_above_limit[index] = self.years_above_limit.get(index, 0) + years

    @property
    def mean(self) -> Floats:
        return self.sums / self.years

    @property
    def covariance(self) -> Floats:
        """The covariance of the means, not of single years."""
        return np.asarray((self.products / self.years - np.outer(self.mean, self.mean)) / max(self.years - 1, 1))

    @property
    def errors(self) -> Floats:
        """The standard error of each mean."""
        return np.asarray(np.sqrt(np.diag(self.covariance).clip(0.0)))

    @property
    def cemi(self) -> Floats:
        """CEMI-1, CEMI-2 and so on. The customers' shares can add up to just over 1 by rounding."""
        return np.minimum(self.cemi_sums / self.years, 1.0)

    @property
    def cemi_errors(self) -> Floats:
        variance = (self.cemi_squares / self.years - self.cemi**2) / max(self.years - 1, 1)
        return np.asarray(np.sqrt(variance.clip(0.0)))

    def has_precision(self, relative_error: float) -> bool:
        columns = list(MAIN_INDICES.values())
        return bool((self.errors[columns] <= relative_error * self.mean[columns]).all())

    def figures(self) -> LoadFigures:
        return LoadFigures(*self.by_load.T / self.years)

    def indices(self, problem: PlacementProblem) -> dict[str, float]:
        return system_indices(problem, self.mean[:YEAR_COLUMNS])

    def standard_errors(self, problem: PlacementProblem) -> dict[str, float]:
        """Each index is taken as linear in the means (the delta method), which covers ratios such as CAIDI too."""
        mean = self.mean[:YEAR_COLUMNS]
        errors = self.errors[:YEAR_COLUMNS]
        covariance = self.covariance[:YEAR_COLUMNS, :YEAR_COLUMNS]
        steps = np.where(errors > 0, errors, 1.0) * 1e-3
        after_each_step = [system_indices(problem, mean + step) for step in np.diag(steps)]
        standard_errors = {}
        for name, value in self.indices(problem).items():
            slopes = np.array([indices[name] - value for indices in after_each_step]) / steps
            standard_errors[name] = float(max(slopes @ covariance @ slopes, 0.0) ** 0.5)
        return standard_errors


@kernel
def sums_and_products(totals: Totals, undelayed: Totals) -> tuple[Floats, Floats]:
    """Both are summed over the years. Of the two added columns, only the squares are needed."""
    by_year = totals.by_year
    sums = np.zeros(_COLUMNS)
    products = np.zeros((_COLUMNS, _COLUMNS))
    for year in range(len(by_year)):
        for column in range(YEAR_COLUMNS):
            value = by_year[year, column]
            sums[column] += value
            for other in range(column + 1):
                products[column, other] += value * by_year[year, other]
        added_saidi = by_year[year, SAIDI] - undelayed.by_year[year, SAIDI]
        sums[ADDED_SAIDI] += added_saidi
        products[ADDED_SAIDI, ADDED_SAIDI] += added_saidi * added_saidi
        added_ens_kwh = by_year[year, ENS_KWH] - undelayed.by_year[year, ENS_KWH]
        sums[ADDED_ENS_KWH] += added_ens_kwh
        products[ADDED_ENS_KWH, ADDED_ENS_KWH] += added_ens_kwh * added_ens_kwh
    for column in range(YEAR_COLUMNS):
        for other in range(column):
            products[other, column] = products[column, other]
    return sums, products
