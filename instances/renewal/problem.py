"""The renewal problem: for each cable section, the lengths on offer and the failures left after each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, Rows, optional, setting_fault
from instances.errors import refuse, suggestion
from instances.schema.renewal import Renewal


@dataclass(frozen=True)
class SectionOptions:
    """One section's options, shortest first. The first renews nothing."""

    section: str
    length_m: Floats
    yearly_failures: Floats  # by option and year of the forecast
    stretches: tuple[str, ...] = ()  # by option: the metres to renew, where they are known


@dataclass(frozen=True)
class RenewalProblem:
    offers: list[SectionOptions]
    cost_per_m: Floats
    settings: Renewal

    @property
    def choices(self) -> Ints:
        return np.array([len(offer.length_m) for offer in self.offers], dtype=np.int64)

    def option_rows(self, section: int, option: int) -> list[dict[str, Any]]:
        return [{"section": self.offers[section].section, "length_m": self.offers[section].length_m[option]}]

    def by_option(self, values: list[Floats]) -> Floats:
        table = np.zeros((len(values), self.choices.max()))
        table[np.arange(table.shape[1]) < self.choices[:, None]] = np.concatenate(values)
        return table


def listed_offers(rows: Rows, years: int) -> list[SectionOptions]:
    """A table gives totals only, so they are spread evenly over the years."""
    frame = rows.frame.sort_values("length_m", kind="stable")
    length_m, failures, members = (
        frame["length_m"].to_numpy(),
        frame["expected_failures"].to_numpy(),
        frame.groupby("section").indices,
    )
    message = "this section has no row with length_m 0, for the failures expected without renewal"
    refuse([rows.fault(frame.index[own[0]], "length_m", message) for own in members.values() if length_m[own[0]] > 0])
    return [
        SectionOptions(name, length_m[members[name]], np.repeat(failures[members[name], None] / years, years, axis=1))
        for name in dict.fromkeys(rows.texts("section"))
    ]


def priced(case: Case, offers: list[SectionOptions]) -> RenewalProblem:
    settings, sections = case.settings.renewal, optional(case, "sections")
    own = (
        dict(zip(sections.texts("id"), sections.numbers("cost_per_m", settings.cost_per_m), strict=True))
        if sections
        else {}
    )
    cost_per_m = np.array([own.get(offer.section, settings.cost_per_m) for offer in offers])
    if (settings.budget is not None or settings.objective == "capex") and not cost_per_m.any():
        refuse([setting_fault(case, "renewal.cost_per_m", "is needed to count renewal in money")])
    return RenewalProblem(offers, cost_per_m, settings)


def read_plan(problem: RenewalProblem, rows: Rows) -> Ints:
    number = {offer.section: index for index, offer in enumerate(problem.offers)}
    plan, seen, faults = np.zeros(len(number), np.int32), set(), []
    for row, cells in rows.records():
        if (name := cells["section"]) not in number or name in seen:
            reason = "is renewed twice" if name in seen else f"has no renewal options{suggestion(name, number)}"
            faults.append(rows.fault(row, "section", f"{name!r} {reason}"))
            continue
        seen.add(name)
        lengths = problem.offers[number[name]].length_m
        if cells["length_m"] is not None and (match := np.isclose(lengths, cells["length_m"])).any():
            plan[number[name]] = np.argmax(match)
        else:
            faults.append(
                rows.fault(
                    row, "length_m", f"is not one of this section's options, {', '.join(f'{m:g}' for m in lengths)}"
                )
            )
    refuse(faults)
    return plan
