"""Cases with nothing to decide, or nothing that can go wrong."""

import pandas as pd
import pytest

import feederopt


def changed(name, overrides=(), **changes):
    case = feederopt.load(name, overrides)
    return feederopt.load(case, tables={table: change(case.tables[table]) for table, change in changes.items()})


EDGES = {
    "no candidates": ("placement", lambda: changed("placement-small", candidates=lambda t: t[:0])),
    "no faults": (
        "placement",
        lambda: changed("rbts2", branches=lambda t: t.assign(failure_rate=0, failure_rate_per_km=0)),
    ),
    "no faults, many sites": (
        "placement",
        lambda: changed("bench-placement-300", branches=lambda t: t.assign(failure_rate_per_km=0)),
    ),
    "no customers or demand": (
        "placement",
        lambda: changed("placement-small", loads=lambda t: t.assign(customers=0, average_kw=0)),
    ),
    "feeders without loads": ("placement", lambda: changed("bench-placement-300", loads=lambda t: t[:5])),
    "no budget": ("placement", lambda: changed("bench-placement-300", {"placement.budget": 0})),
    "only generators": ("placement", lambda: changed("markov-rbts2", {"placement.devices": []})),
    "nothing to renew": (
        "renewal",
        lambda: changed("renewal-morocco", renewal_options=lambda t: t[t["length_m"] == 0]),
    ),
    "no records": ("investment", lambda: changed("morocco-55", failures=lambda t: t[:0], substations=lambda t: t[:3])),
    "no work to offer": ("maintenance", lambda: changed("maintenance-small", tasks=lambda t: t[t["level"] == 0])),
    "no tasks allowed": ("maintenance", lambda: changed("maintenance-small", {"maintenance.max_tasks_per_asset": 0})),
    "one month": ("maintenance", lambda: changed("maintenance-small", {"maintenance.months": 1})),
    "assets that cannot fail": (
        "maintenance",
        lambda: changed("maintenance-28", assets=lambda t: t.assign(failure_rate=0)),
    ),
    "assets that reach no load": (
        "maintenance",
        lambda: changed("maintenance-small", assets=lambda t: t[1:], loads=lambda t: t[:1]),
    ),
    "nobody waits": (
        "restoration",
        lambda: changed("restoration-10", {"restoration.failed_branch": "S10"}, loads=lambda t: t[:9]),
    ),
    "no delay allowed": (
        "restoration",
        lambda: changed("restoration-10", {"restoration": {"max_delay_minutes": 0, "load_factor": 0.5}}),
    ),
}


@pytest.mark.parametrize("edge", EDGES)
def test_an_answer_and_a_report(edge, tmp_path):
    study, make = EDGES[edge]
    case = make()
    exact = feederopt.solve(study, case)
    assert exact.status == "optimal"
    feederopt.save(exact, tmp_path)
    for solver in ("ga", "bpso"):
        assert feederopt.solve(study, case, solver, evaluations=200).feasible
    for solver in ("exact", "mola"):
        assert 1 <= len(feederopt.front(study, case, solver=solver, points=3, evaluations=200).points) <= 3


@pytest.mark.parametrize("method", ["analytic", "markov", "montecarlo"])
def test_a_network_that_never_fails(method, tmp_path):
    result = feederopt.evaluate("maintenance-28", method)
    assert pd.Series(result.system).drop("asai").eq(0).all()
    feederopt.save(result, tmp_path)
