import feederopt
from tests.support.editing import faults_of, places, replace_in


def test_unknown_types_and_a_missing_level_0_are_input_errors(copy_of):
    folder = copy_of("maintenance-small")
    replace_in(folder / "tasks.csv", "LN,0,0,1.04,0,0,0\n", "")
    assert "no level 0" in str(feederopt.check(folder)[0])
    replace_in(folder / "assets.csv", "CS1,CS", "CS1,XX")
    assert places(faults_of(feederopt.load, folder)) == {("assets.csv", 3, "type", "CS1")}
