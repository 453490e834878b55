"""A case read as a planner would read it: warnings on figures that no real network has."""

from dataclasses import replace

import numpy as np

from instances.case import Case, needed, optional
from instances.errors import Fault, InputError
from instances.network.building import build_network
from instances.network.ceilings import indices_without_switching
from instances.network.coordination import too_many_in_series
from instances.network.model import Network
from instances.network.plausibility import ROWS_NAMED, doubts_about_tables
from instances.renewal.plausibility import doubts_about_sections

MOST_SAIFI = 20.0
MOST_SAIDI_HOURS = 100.0
LEAST_SAIFI = 1e-3


def reviewed(case: Case) -> Case:
    """The case with the plausibility warnings among its warnings."""
    doubts = (*doubts_about_tables(case), *doubts_about_sections(case), *_doubts_about_network(case))
    return replace(case, warnings=(*case.warnings, *doubts), _doubts=doubts)


def _doubts_about_network(case: Case) -> list[Fault]:
    if not optional(case, "branches") or not optional(case, "loads"):
        return []
    network = build_network(case)
    return too_many_in_series(case, network) + _doubts_about_indices(case, network)


def _doubts_about_indices(case: Case, network: Network) -> list[Fault]:
    """The ceilings spare a sound case the loading of the evaluator."""
    most_saifi, most_saidi = indices_without_switching(network)
    if 0 < most_saifi < LEAST_SAIFI:
        message = f"SAIFI is at most {most_saifi:.2g}, where networks have about 0.1 to 10; are the rates per year?"
        return [Fault(message, needed(case, "branches", "the network").file)]
    if most_saifi <= MOST_SAIFI and most_saidi <= MOST_SAIDI_HOURS:
        return []
    try:
        return _high_indices(case)
    except InputError:  # The command that needs the tables in question reports them.
        return []


def _high_indices(case: Case) -> list[Fault]:
    from evaluators.placement.assessment import Assessment
    from instances.placement.problem import bare_network

    assessment = Assessment(bare_network(case), np.zeros(0, np.int32), markov=False)
    system = assessment.system()
    if system["saifi"] <= MOST_SAIFI and system["saidi"] <= MOST_SAIDI_HOURS:
        return []
    worst = assessment.branches().nlargest(ROWS_NAMED, "saidi")
    causes = ", ".join(f"{row.id} ({row.saidi_share:.1%})" for row in worst.itertuples())
    message = (
        f"SAIFI is {system['saifi']:,.1f} and SAIDI {system['saidi']:,.1f} h, where networks seldom pass 10 and 20 h; "
        f"check the rates, the repair times and the protection. The most SAIDI comes from {causes}"
    )
    return [Fault(message, needed(case, "branches", "the network").file)]
