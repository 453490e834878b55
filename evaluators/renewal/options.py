"""Renewal options from failure records: renew the worst pieces, drop their failures, refit and forecast."""

import logging
from dataclasses import replace

import numpy as np

from evaluators.core.jit import in_threads
from evaluators.renewal.given_processes import listed_courses
from evaluators.renewal.partial_renewals import PartialRenewal, partial_renewals
from evaluators.renewal.pooled_forecast import fit_pooled, pools
from evaluators.renewal.section_fit import (
    MIN_FAILURES_FOR_Q,
    Forecast,
    Process,
    fit_all,
    fit_process,
    fit_scale,
    forecast,
)
from evaluators.renewal.wild_forecasts import flag_wild
from instances.arrays import Floats
from instances.case import Case, needed, optional
from instances.errors import Fault, InputError, refuse
from instances.renewal.failure_records import History, build_histories
from instances.renewal.problem import RenewalProblem, SectionOptions, listed_offers, priced
from instances.schema import Settings
from instances.schema.renewal import Fit

_SEED = 0  # the forecasts are the problem's data, and must not move with a solver's seed
_MICROSECONDS_PER_SECTION = 10_000


def build_renewal(case: Case) -> RenewalProblem:
    """Takes the options that the case lists, or else derives them from its failures."""
    if listed := optional(case, "renewal_options"):
        yearly = listed_courses(listed, case.settings.fit, case.settings.renewal.forecast, _SEED)
        return priced(case, listed_offers(listed, yearly))
    if optional(case, "failures") is None:
        raise InputError(
            Fault("is missing or empty; renewal needs it, or sections and failures", "renewal_options.csv")
        )
    sections = needed(case, "sections", "renewal")
    histories = build_histories(case)
    refuse(sections.faults(np.isnan(sections.numbers("length_m")), "length_m", "is needed to derive renewal options"))
    if unplaced := sum(int(np.isnan(history.position_m).sum()) for history in histories):
        logging.getLogger("feederopt").warning(
            "%d failures have no position; only renewing a whole section drops them", unplaced
        )
    derive = _pooled_offers if pools(case.settings.fit) else _separate_offers
    return priced(case, derive(histories, case.settings))


def _pooled_offers(histories: list[History], settings: Settings) -> list[SectionOptions]:
    """The fleet and the section's beta stay as fitted. Only the weight of what is left is estimated again."""
    sections, _ = fit_pooled(histories, settings.fit, _SEED)
    flag_wild(histories, [(section.process, section.forecast) for section in sections], pooled=True)
    offers = []
    for history, section in zip(histories, sections, strict=True):
        renewals = partial_renewals(history, settings.renewal)
        shares = [section.share_left(renewal.share_left, int((~renewal.kept).sum())) for renewal in renewals]
        offers.append(_offer(history, renewals, np.outer(shares, section.forecast.course(settings.renewal.forecast))))
    return offers


def _separate_offers(histories: list[History], settings: Settings) -> list[SectionOptions]:
    fits = fit_all(histories, settings.fit, _SEED)
    flag_wild(histories, fits, pooled=False)
    offers: dict[int, SectionOptions] = {}

    def work(part: slice) -> None:
        for index in range(len(histories))[part]:
            history = histories[index]
            whole, untouched = fits[index]
            renewals = partial_renewals(history, settings.renewal)
            forecasts = [untouched, *(_refitted(history, whole, renewal, settings.fit) for renewal in renewals[1:])]
            yearly = np.array([each.course(settings.renewal.forecast) for each in forecasts])
            offers[index] = _offer(history, renewals, yearly)

    in_threads(work, len(histories), _MICROSECONDS_PER_SECTION)
    return [offers[index] for index in range(len(histories))]


def _refitted(history: History, whole: Process, renewal: PartialRenewal, fit: Fit) -> Forecast:
    """That of the cable that stays, fitted alone. With few left, it keeps the whole's beta and q."""
    if not renewal.share_left:
        return Forecast(np.zeros(fit.forecast_years), 0.0, 0.0, capped=False)
    rest = replace(history, failure_days=history.failure_days[renewal.kept])
    process = fit_process(rest, fit)
    if renewal.kept.sum() < MIN_FAILURES_FOR_Q or process.note:
        process = fit_scale(rest, fit, whole.beta, whole.q, unseen=max(0.5 * renewal.share_left, 1e-9))
    return forecast(rest, process, fit, _SEED)


def _offer(history: History, renewals: list[PartialRenewal], yearly_failures: Floats) -> SectionOptions:
    length_m = np.array([renewal.length_m for renewal in renewals])
    return SectionOptions(history.section, length_m, yearly_failures, tuple(renewal.stretches for renewal in renewals))
