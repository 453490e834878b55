import highspy
import pytest

from optmodels.core import highs


@pytest.mark.parametrize("name", [*highs.PROOF_ONLY, "mip_feasibility_tolerance", "random_seed", "solve_relaxation"])
def test_highs_knows_the_options_that_we_set(name):
    """A misspelt or withdrawn option raises nothing."""
    assert highspy.Highs().getOptionValue(name)[0] == highspy.HighsStatus.kOk
