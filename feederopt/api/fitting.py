"""`fit`: failure processes from failure records."""

from functools import partial

import pandas as pd

from evaluators.renewal.fleet_fit import Minimiser, by_quasi_newton
from evaluators.renewal.given_processes import listed_forecasts
from evaluators.renewal.pooled_forecast import fit_pooled, pools
from evaluators.renewal.section_fit import Forecast, Maximiser, Process, by_gradient, fit_all
from evaluators.renewal.wild_forecasts import Fits, flag_wild
from feederopt.api.loading import load
from feederopt.api.running import require_count
from instances.case import Case, Rows, optional
from instances.figure import Figure
from instances.reading.case import CaseLike
from instances.renewal.failure_records import History, build_histories
from instances.results import FailureFit
from instances.schema.renewal import Fit


def fit(case: CaseLike, method: str | None = None, *, seed: int = 0) -> FailureFit:
    """Each section's Weibull generalised renewal process, with intervals and a forecast. `method` is gradient or ga.

    The sections are pooled as one fleet, unless `fit.pooling` is false or `q` is not held at 1.
    A case with no failure records gets the forecasts of its `renewal_options`, from the alpha and beta given there.
    """
    require_count("the seed", seed, 0, 2**63)
    case = load(case, {"fit.method": method} if method else {})
    settings = case.settings.fit
    listed = optional(case, "renewal_options")
    if listed and optional(case, "failures") is None and listed.frame["alpha_days"].notna().any():
        return _given(case, listed, seed)
    histories = build_histories(case)
    fits, details = _fitted(histories, settings, seed)
    fits = flag_wild(histories, fits, pools(settings))
    rows = [
        {
            "section": history.section,
            "failures": len(history.failure_days),
            "alpha_days": process.alpha_days,
            "alpha_low": process.alpha_range[0],
            "alpha_high": process.alpha_range[1],
            "beta": process.beta,
            "beta_low": process.beta_range[0],
            "beta_high": process.beta_range[1],
            "q": process.q,
            "q_low": process.q_range[0],
            "q_high": process.q_range[1],
            "log_likelihood": process.log_likelihood,
            "expected_failures": forecast.yearly.sum(),
            "expected_low": forecast.low,
            "expected_high": forecast.high,
            "note": process.note,
        }
        for history, (process, forecast) in zip(histories, fits, strict=True)
    ]
    yearly = _by_year([forecast for _, forecast in fits])
    yearly.insert(0, "section", [history.section for history in histories])
    return FailureFit(
        case_name=case.name,
        method=settings.method,
        seed=seed,
        sections=pd.DataFrame(rows),
        details={"forecast": yearly} | details,
        _case=case,
        _figures=partial(_figures, histories, [process for process, _ in fits]),
    )


def _given(case: Case, options: Rows, seed: int) -> FailureFit:
    forecasts = listed_forecasts(options, case.settings.fit, seed)
    table = options.frame[["section", "length_m", "alpha_days", "beta"]].reset_index(drop=True)
    yearly = _by_year(forecasts)
    return FailureFit(
        case_name=case.name,
        method="given",
        seed=seed,
        sections=table.assign(
            expected_failures=yearly.sum(axis=1),
            expected_low=[forecast.low for forecast in forecasts],
            expected_high=[forecast.high for forecast in forecasts],
        ),
        details={"forecast": table[["section", "length_m"]].join(yearly)},
        _case=case,
    )


def _by_year(forecasts: list[Forecast]) -> pd.DataFrame:
    return pd.DataFrame([forecast.yearly for forecast in forecasts]).rename(columns=lambda n: f"year_{n + 1}")


def _figures(histories: list[History], processes: list[Process]) -> list[Figure]:
    from feederopt.report.charts.cables import fitted_failures

    return [fitted_failures(list(zip(histories, processes, strict=True)))]


def _fitted(histories: list[History], settings: Fit, seed: int) -> tuple[Fits, dict[str, pd.DataFrame]]:
    maximise: Maximiser = by_gradient
    minimise: Minimiser = by_quasi_newton
    if settings.method == "ga":
        from heuristics.failure_fit import by_genetic_algorithm, fleet_by_genetic_algorithm

        maximise = partial(by_genetic_algorithm, seed=seed)
        minimise = partial(fleet_by_genetic_algorithm, seed=seed)
    if not pools(settings):
        return fit_all(histories, settings, seed, maximise), {}
    sections, estimates = fit_pooled(histories, settings, seed, minimise)
    return [(section.process, section.forecast) for section in sections], {"fleet": pd.DataFrame(estimates)}
