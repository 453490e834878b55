"""Pooled forecasts against the truth, on synthetic fleets watched for six years and forecast for thirty."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import feederopt
from benchmarks.measuring import Row
from instances.arrays import Floats
from instances.reading.case import make_case
from instances.renewal.failure_records import DAYS_PER_YEAR

_SEEDS = 40
_FORECAST_YEARS = 30
_LAST_DAY = np.datetime64("2020-12-31")


@dataclass(frozen=True)
class Design:
    sections: int = 300
    beta: float = 2.0
    beta_spread: float = 0.0  # of ln beta between sections
    ages: tuple[float, float] = (20, 50)  # in years, at the end of the records
    watched_years: float = 6
    failures: float = 2.0  # recorded on a section, on average
    weight_shape: float = 2.0
    known_lengths: float = 1.0  # the share of sections whose length is given


def synthetic_fleet(design: Design, seed: int) -> tuple[feederopt.Case, Floats]:
    """A case, and the failures that each section can truly expect over the forecast."""
    random = np.random.default_rng(seed)
    size = design.sections
    end = np.round(random.uniform(*design.ages, size) * DAYS_PER_YEAR)
    start = np.maximum(end - round(design.watched_years * DAYS_PER_YEAR), 0)
    length_m = np.ceil(random.lognormal(6, 0.6, size))
    weight = random.gamma(design.weight_shape, size=size) if np.isfinite(design.weight_shape) else 1.0
    beta = design.beta * random.lognormal(0, design.beta_spread, size)
    scale = weight * length_m / end.mean() ** beta
    scale *= design.failures / np.mean(scale * (end**beta - start**beta))
    section = np.repeat(np.arange(size), random.poisson(scale * (end**beta - start**beta)))
    failure_days = random.uniform((start**beta)[section], (end**beta)[section]) ** (1 / beta[section])
    installed = _LAST_DAY + 1 - end.astype(int)
    sections = {
        "id": np.arange(size),
        "length_m": np.where(random.random(size) < design.known_lengths, length_m, np.nan),
        "installed": installed.astype(str),
        "observed_from": (installed + start.astype(int)).astype(str),
    }
    failures = {
        "section": section,
        "date": (installed[section] + failure_days.astype(int)).astype(str),
        "position_m": np.floor(random.uniform(0, length_m[section])),
    }
    settings = {"fit": {"observed_until": str(_LAST_DAY), "forecast_years": _FORECAST_YEARS}}
    case = make_case(settings, {"sections": pd.DataFrame(sections), "failures": pd.DataFrame(failures)})
    return case, scale * ((end + _FORECAST_YEARS * DAYS_PER_YEAR) ** beta - end**beta)


def scores(design: Design, seed: int) -> tuple[float, float, float, float]:
    """The forecasts' sum over the truth, and how often the ranges cover the count, its mean, and the fleet's beta."""
    case, truth = synthetic_fleet(design, seed)
    result = feederopt.fit(case)
    table = result.sections
    counts = np.random.default_rng([seed, 1]).poisson(truth)
    beta = result.details["fleet"].set_index("parameter").loc["beta"]
    return (
        table["expected_failures"].sum() / truth.sum(),
        np.mean((table["expected_low"] <= counts) & (counts <= table["expected_high"])),
        np.mean((table["expected_low"] <= truth) & (truth <= table["expected_high"])),
        float(beta["low"] <= design.beta <= beta["high"]),
    )


DESIGNS = {
    "`beta` 1": Design(beta=1),
    "`beta` 2": Design(),
    "`beta` 3.5": Design(beta=3.5),
    "Weights of shape 0.5": Design(weight_shape=0.5),
    "Equal weights": Design(weight_shape=np.inf),
    "No lengths given": Design(known_lengths=0),
    "Half of the lengths given": Design(known_lengths=0.5),
    "10 failures a section": Design(failures=10),
    "0.3 failures a section": Design(failures=0.3),
    "Ages 34 to 36, `beta` 1": Design(beta=1, ages=(34, 36)),
    "Ages 34 to 36, `beta` 2": Design(ages=(34, 36)),
    "Ages 1 to 50": Design(ages=(1, 50)),
    "`beta` differs by 30 % between sections": Design(beta_spread=0.3),
    "10 sections": Design(sections=10),
    "22 years from installation, 25 failures a section": Design(50, ages=(22, 22), watched_years=22, failures=25),
}


def rows() -> Iterator[Row]:
    yield (
        "Fleet",
        "Sum over truth: median",
        "5th to 95th percentile",
        "Sums within 20 %",
        "Counts covered",
        "Means covered",
        "Fleet's `beta` covered",
    )
    for title, design in DESIGNS.items():
        ratio, *covered = np.array([scores(design, seed) for seed in range(_SEEDS)]).T
        low, median, high = np.quantile(ratio, [0.05, 0.5, 0.95])
        shares = (np.abs(ratio - 1) <= 0.2, *covered)
        yield title, f"{median:.2f}", f"{low:.2f} to {high:.2f}", *(f"{100 * share.mean():.0f} %" for share in shares)
