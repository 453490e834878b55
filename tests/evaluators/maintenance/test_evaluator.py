import numpy as np
import pytest

import feederopt
from feederopt.studies import study_type
from tests.support.networks import random_plan
from tests.support.schedules import by_the_equations, small_maintenance_case

MaintenanceStudy = study_type("maintenance")


@pytest.mark.parametrize("seed", range(20))
def test_evaluator_equals_the_equations(seed):
    limits = {"max_dic_quarter_hours": 2, "dic_quarter_factor": 1.5, "max_fic_month": 1.2, "max_fec_month": 1}
    case = small_maintenance_case(seed, months=7, assets=5, min_failure_rate=0.1 * (seed % 2), **limits)
    study = MaintenanceStudy(case)
    table = study.plan_table(random_plan(study.evaluator, seed))
    score = feederopt.evaluate(case, study="maintenance", plan=table)
    objectives, reliability, fic, dic = by_the_equations(case, table.to_dict("records"))
    assert score.objectives == pytest.approx(objectives, rel=1e-12)
    np.testing.assert_allclose(
        score.details["load_months"][["reliability", "fic", "dic_hours"]].T,
        [x.ravel() for x in (reliability, fic, dic)],
    )
    quarters = np.add.reduceat(dic, [0, 3, 6], axis=1) / 1.5
    fec = np.average(fic, axis=0, weights=case.tables["loads"]["customers"])
    broken = {("maintenance.max_dic_quarter_hours", f"L{load}", 3 * q + 1) for load, q in np.argwhere(quarters > 2)}
    broken |= {("maintenance.max_fic_month", f"L{load}", month + 1) for load, month in np.argwhere(fic > 1.2)}
    broken |= {("maintenance.max_fec_month", None, month + 1) for month in np.flatnonzero(fec > 1)}
    assert {
        (row.limit, row.id if isinstance(row.id, str) else None, row.month) for row in score.violations.itertuples()
    } == broken
