"""Renewal options from failure records: renew the worst segments, drop their failures, refit and forecast."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import in_threads
from evaluators.renewal.pooled_forecast import fit_pooled, pools
from evaluators.renewal.section_fit import MIN_FAILURES_FOR_Q, Process, fit_all, fit_process, forecast, with_shape
from evaluators.renewal.wild_forecasts import flag_wild
from instances.arrays import Flags, Floats, Ints
from instances.case import Case, needed, optional
from instances.errors import Fault, InputError, refuse
from instances.renewal.failure_records import History, build_histories
from instances.renewal.problem import RenewalProblem, SectionOptions, listed_offers, priced
from instances.schema import Settings
from instances.schema.renewal import Fit, Renewal

_SEED = 0  # the forecasts are the problem's data, and must not move with a solver's seed


def build_renewal(case: Case) -> RenewalProblem:
    if listed := optional(case, "renewal_options"):
        return priced(case, listed_offers(listed, case.settings.fit.forecast_years))
    if optional(case, "failures") is None:
        raise InputError(
            Fault("is missing or empty; renewal needs it, or sections and failures", "renewal_options.csv")
        )
    sections, histories = needed(case, "sections", "renewal"), build_histories(case)
    refuse(sections.faults(np.isnan(sections.numbers("length_m")), "length_m", "is needed to derive renewal options"))
    if unplaced := sum(int(np.isnan(history.position_m).sum()) for history in histories):
        logging.getLogger("feederopt").warning(
            "%d failures have no position; only renewing a whole section drops them", unplaced
        )
    derive = _pooled_offers if pools(case.settings.fit) else _separate_offers
    return priced(case, derive(histories, case.settings))


class _Cut(NamedTuple):
    """One way to renew a part of a section."""

    length_m: float
    share_left: float  # of the section's length
    kept: Flags  # by failure: whether it lies on cable that stays
    stretches: str


def _pooled_offers(histories: list[History], settings: Settings) -> list[SectionOptions]:
    """The fleet and the section's beta stay as fitted. Only the weight of what is left is estimated again."""
    sections, _ = fit_pooled(histories, settings.fit, _SEED)
    flag_wild(histories, [(section.process, section.forecast) for section in sections], pooled=True)
    offers = []
    for history, section in zip(histories, sections, strict=True):
        cuts = _cuts(history, settings.renewal)
        shares = [section.share_left(cut.share_left, int((~cut.kept).sum())) for cut in cuts]
        offers.append(_offer(history, cuts, np.outer(shares, section.forecast.yearly)))
    return offers


def _separate_offers(histories: list[History], settings: Settings) -> list[SectionOptions]:
    fits = fit_all(histories, settings.fit, _SEED)
    flag_wild(histories, fits, pooled=False)
    offers: dict[int, SectionOptions] = {}

    def work(part: slice) -> None:
        for index in range(len(histories))[part]:
            history = histories[index]
            whole, untouched = fits[index]
            cuts = _cuts(history, settings.renewal)
            yearly = [untouched.yearly, *(_refitted(history, whole, cut, settings.fit) for cut in cuts[1:])]
            offers[index] = _offer(history, cuts, np.array(yearly))

    in_threads(work, len(histories), 10_000)
    return [offers[index] for index in range(len(histories))]


def _refitted(history: History, whole: Process, cut: _Cut, fit: Fit) -> Floats:
    """The yearly failures of the cable that stays, fitted alone."""
    if not cut.share_left:
        return np.zeros(fit.forecast_years)
    rest = replace(history, failure_days=history.failure_days[cut.kept])
    process = fit_process(rest, fit)
    if cut.kept.sum() < MIN_FAILURES_FOR_Q or process.note:
        process = with_shape(rest, fit, whole.beta, whole.q, "", unseen=max(0.5 * cut.share_left, 1e-9))
    return forecast(rest, process, fit, _SEED).yearly


def _cuts(history: History, settings: Renewal) -> list[_Cut]:
    """From renewing nothing to renewing all, with the worst segments first."""
    total_m = history.length_m or 0.0
    edges = np.append(np.arange(0.0, total_m, settings.segment_m), total_m)
    placed = ~np.isnan(history.position_m)
    segment = np.where(
        placed, np.clip(np.searchsorted(edges, history.position_m, side="right") - 1, 0, len(edges) - 2), -1
    )
    density = np.bincount(segment[placed], minlength=len(edges) - 1) / np.diff(edges)
    worst_first = np.argsort(-density, kind="stable")
    struck = np.count_nonzero(density)
    steps = np.ceil(struck * np.linspace(0, 1, settings.max_options) ** 1.5).astype(int)
    cuts = []
    for count in np.unique([*steps, len(density)]):
        renewed = np.sort(worst_first[:count])
        length_m = float(np.diff(edges)[renewed].sum())
        partial = count < len(density)
        kept = ~np.isin(segment, renewed) & partial
        cuts.append(_Cut(length_m, 1 - length_m / total_m if partial else 0.0, kept, _stretches(edges, renewed)))
    return cuts


def _offer(history: History, cuts: list[_Cut], yearly_failures: Floats) -> SectionOptions:
    length_m = np.array([cut.length_m for cut in cuts])
    return SectionOptions(history.section, length_m, yearly_failures, tuple(cut.stretches for cut in cuts))


def _stretches(edges: Floats, segments: Ints) -> str:
    runs = np.split(segments, np.flatnonzero(np.diff(segments) > 1) + 1)
    return ", ".join(f"{edges[run[0]]:g} to {edges[run[-1] + 1]:g}" for run in runs if len(run))
