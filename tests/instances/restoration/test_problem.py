import pandas as pd

import feederopt
from tests.support.editing import faults_of, places, replace_in
from tests.support.restoration import HOT_AFTERNOON


def test_missing_impedances_and_gaps_in_the_weather_say_where(copy_of):
    folder = copy_of("restoration-10")
    weather = pd.read_csv(folder / "weather.csv")
    weather.drop([30, 31]).to_csv(folder / "weather.csv", index=False)
    assert places(faults_of(feederopt.solve, "restoration", feederopt.load(folder, HOT_AFTERNOON))) == {
        ("weather.csv", 32, "time", None)
    }
    replace_in(folder / "branches.csv", "0.0006,0.00148", ",0.00148")
    assert places(feederopt.check(folder)) == {("branches.csv", 5, "r_ohm", "S1"), ("weather.csv", 32, "time", None)}
    late = feederopt.load("restoration-10", {"restoration.start": "2018-07-14 20:00"})
    assert "needs weather from" in str(faults_of(feederopt.solve, "restoration", late))
