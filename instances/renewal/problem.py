"""The renewal problem: for each cable section, the lengths on offer and the failures left after each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, Rows, optional, setting_fault
from instances.errors import refuse, suggestion
from instances.offers import Offers, PlanRow
from instances.schema.renewal import Renewal


@dataclass(frozen=True)
class SectionOptions:
    """One section's options, shortest first. The first renews nothing."""

    section: str
    length_m: Floats
    yearly_failures: Floats  # by option and year of the forecast
    stretches: tuple[str, ...] = ()  # by option: the metres to renew, where they are known


@dataclass(frozen=True)
class RenewalProblem(Offers):
    """One decision for each cable section: which of its lengths to renew."""

    offers: list[SectionOptions]
    cost_per_m: Floats
    settings: Renewal

    @cached_property
    def choices(self) -> Ints:
        return np.array([len(offer.length_m) for offer in self.offers], dtype=np.int64)

    @cached_property
    def length_m(self) -> Floats:
        """By section and option."""
        return self.by_option([offer.length_m for offer in self.offers])

    @property
    def capex(self) -> Floats:
        return self.length_m * self.cost_per_m[:, None]

    def option_rows(self, decision: int, option: int) -> list[PlanRow]:
        offer = self.offers[decision]
        return [{"section": offer.section, "length_m": offer.length_m[option]}]

    def kind_of(self, decision: int) -> str:
        return "renewal"


def listed_offers(rows: Rows, yearly_failures: Floats) -> list[SectionOptions]:
    """`yearly_failures` is by row of the table and year."""
    shortest_first = np.argsort(rows.numbers("length_m"), kind="stable")
    frame = rows.frame.iloc[shortest_first]
    length_m = frame["length_m"].to_numpy()
    failures = yearly_failures[shortest_first]
    members = frame.groupby("section").indices
    message = "this section has no row with length_m 0, for the failures expected without renewal"
    refuse([rows.fault(frame.index[own[0]], "length_m", message) for own in members.values() if length_m[own[0]] > 0])
    return [
        SectionOptions(name, length_m[members[name]], failures[members[name]])
        for name in dict.fromkeys(rows.texts("section"))
    ]


def priced(case: Case, offers: list[SectionOptions]) -> RenewalProblem:
    settings = case.settings.renewal
    own = {}
    if sections := optional(case, "sections"):
        own = dict(zip(sections.texts("id"), sections.numbers("cost_per_m", settings.cost_per_m), strict=True))
    cost_per_m = np.array([own.get(offer.section, settings.cost_per_m) for offer in offers])
    if (settings.budget is not None or settings.objective == "capex") and not cost_per_m.any():
        refuse([setting_fault(case, "renewal.cost_per_m", "is needed to count renewal in money")])
    return RenewalProblem(offers, cost_per_m, settings)


def read_plan(problem: RenewalProblem, rows: Rows) -> Ints:
    number = {offer.section: index for index, offer in enumerate(problem.offers)}
    plan = np.zeros(len(number), np.int32)
    seen = set()
    faults = []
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
            listed = ", ".join(f"{length:g}" for length in lengths)
            faults.append(rows.fault(row, "length_m", f"is not one of this section's options, {listed}"))
    refuse(faults)
    return plan
