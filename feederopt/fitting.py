"""`fit`: failure processes from failure records."""

from functools import partial

import pandas as pd

from evaluators.failure_fit import Maximiser, by_gradient, fit_all
from feederopt.loading import load
from feederopt.running import require_count
from instances.failure_records import build_histories
from instances.reading.case import CaseLike
from instances.results import FailureFit


def fit(case: CaseLike, method: str | None = None, *, seed: int = 0) -> FailureFit:
    """Each section's Weibull generalised renewal process, with intervals and a forecast. `method` is gradient or ga."""
    require_count("the seed", seed, 0, 2**63)
    case = load(case, {"fit.method": method} if method else {})
    settings, histories = case.settings.fit, build_histories(case)
    maximise: Maximiser = by_gradient
    if settings.method == "ga":
        from heuristics.failure_fit import by_genetic_algorithm

        maximise = partial(by_genetic_algorithm, seed=seed)
    fits = fit_all(histories, settings, seed, maximise)
    rows = [
        {
            "section": history.section,
            "failures": len(history.failure_days),
            **dict(
                zip(("alpha_days", "alpha_low", "alpha_high"), (process.alpha_days, *process.alpha_range), strict=True)
            ),
            **dict(zip(("beta", "beta_low", "beta_high"), (process.beta, *process.beta_range), strict=True)),
            **dict(zip(("q", "q_low", "q_high"), (process.q, *process.q_range), strict=True)),
            "log_likelihood": process.log_likelihood,
            "expected_failures": forecast.yearly.sum(),
            "expected_low": forecast.low,
            "expected_high": forecast.high,
            "note": process.note,
        }
        for history, (process, forecast) in zip(histories, fits, strict=True)
    ]
    yearly = pd.DataFrame(
        [forecast.yearly for _, forecast in fits], columns=[f"year_{n + 1}" for n in range(settings.forecast_years)]
    )
    yearly.insert(0, "section", [history.section for history in histories])
    return FailureFit(
        case_name=case.name,
        method=settings.method,
        seed=seed,
        sections=pd.DataFrame(rows),
        details={"forecast": yearly},
        _case=case,
        _extra=[(history, process) for history, (process, _) in zip(histories, fits, strict=True)],
    )
