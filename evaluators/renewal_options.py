"""Renewal options from failure records: renew the worst segments, drop their failures, refit and forecast."""

import logging
from dataclasses import replace

import numpy as np

from evaluators.failure_fit import MIN_FAILURES_FOR_Q, fit_process, forecast, with_shape
from evaluators.jit import in_threads
from instances.arrays import Floats, Ints
from instances.case import Case, needed, optional
from instances.errors import Fault, InputError, refuse
from instances.failure_records import History, build_histories
from instances.renewal import Offer, RenewalProblem, listed_offers, priced
from instances.schema import Settings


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
    offers: dict[int, Offer] = {}

    def work(part: slice) -> None:
        offers.update({index: derived_offer(histories[index], case.settings) for index in range(len(histories))[part]})

    in_threads(work, len(histories), 10_000)
    return priced(case, [offers[index] for index in range(len(histories))])


def derived_offer(history: History, settings: Settings) -> Offer:
    """The forecasts use one fixed seed: they are the problem's data, and must not move with a solver's seed."""
    total_m, fit = history.length_m or 0.0, settings.fit
    edges = np.append(np.arange(0.0, total_m, settings.renewal.segment_m), total_m)
    placed = ~np.isnan(history.position_m)
    segment = np.where(
        placed, np.clip(np.searchsorted(edges, history.position_m, side="right") - 1, 0, len(edges) - 2), -1
    )
    density = np.bincount(segment[placed], minlength=len(edges) - 1) / np.diff(edges)
    worst_first = np.argsort(-density, kind="stable")
    struck = np.count_nonzero(density)
    steps = np.ceil(struck * np.linspace(0, 1, settings.renewal.max_options) ** 1.5).astype(int)
    whole, lengths, failures, stretches = fit_process(history, fit), [], [], []
    for count in np.unique([*steps, len(density)]):
        renewed = np.sort(worst_first[:count])
        length_m = float(np.diff(edges)[renewed].sum())
        kept = ~np.isin(segment, renewed) & (count < len(density))
        rest = replace(history, failure_days=history.failure_days[kept])
        process = fit_process(rest, fit) if count else whole
        if count and (kept.sum() < MIN_FAILURES_FOR_Q or process.note):
            process = with_shape(rest, fit, whole.beta, whole.q, "", unseen=max(0.5 * (1 - length_m / total_m), 1e-9))
        lengths.append(length_m)
        failures.append(forecast(rest, process, fit, 0).yearly * (count < len(density)))
        stretches.append(_stretches(edges, renewed))
    return Offer(history.section, np.array(lengths), np.array(failures), tuple(stretches))


def _stretches(edges: Floats, segments: Ints) -> str:
    runs = np.split(segments, np.flatnonzero(np.diff(segments) > 1) + 1)
    return ", ".join(f"{edges[run[0]]:g} to {edges[run[-1] + 1]:g}" for run in runs if len(run))
