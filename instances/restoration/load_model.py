"""What each load is made of, and how its use follows the hour and the temperature (Alnujaimi, section 3.1)."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from instances.arrays import Flags, Floats, Ints
from instances.case import Case, Rows, needed, optional, setting_fault
from instances.defaults import own_or_built_in
from instances.errors import Fault, refuse, suggestion
from instances.schema.restoration import Restoration

_LONGEST_WEATHER_STEP_MINUTES = 360
_MINUTES_PER_DAY = 1440


@dataclass(frozen=True)
class LoadModel:
    units: Ints  # by load and appliance
    unit_kw: Floats
    thermostatic: Flags  # by appliance
    hourly_use: Floats  # by hour and appliance: the chance that a unit is on
    weather_start: datetime
    weather_minutes: Floats  # of each reading, from `weather_start`
    temperature_c: Floats
    settings: Restoration

    def minute_of(self, moment: datetime) -> float:
        return (moment - self.weather_start).total_seconds() / 60

    def use(self, first_minute: float, minutes: int) -> Floats:
        """The chance that a unit is on, by minute and appliance."""
        minute = first_minute + np.arange(minutes)
        hour = (self.weather_start.hour + (self.weather_start.minute + minute) // 60).astype(int) % 24
        thermostat_on = self._thermostat_use(self._temperature_at(minute))
        return np.where(self.thermostatic, thermostat_on[:, None], self.hourly_use[hour])

    def _temperature_at(self, minute: Floats) -> Floats:
        """Beyond the last reading, the weather's whole days repeat."""
        last_reading = self.weather_minutes[-1]
        covered = last_reading + self.weather_minutes[1]  # the last reading holds for one more interval
        whole_days = covered // _MINUTES_PER_DAY * _MINUTES_PER_DAY
        minute = np.where(minute <= last_reading, minute, minute % (whole_days or covered))
        return np.asarray(np.interp(minute, self.weather_minutes, self.temperature_c))

    def _thermostat_use(self, temperature_c: Floats) -> Floats:
        """Use is zero in the dead band, and rises linearly towards the coldest and the hottest temperature."""
        settings = self.settings
        corners_c = (settings.coldest_c, settings.heating_below_c, settings.cooling_above_c, settings.hottest_c)
        return np.asarray(np.interp(temperature_c, corners_c, (1, 0, 0, 1)) * settings.max_thermostatic_use)


def build_load_model(case: Case, average_kw: Floats) -> LoadModel:
    settings = case.settings.restoration
    weather = needed(case, "weather", "restoration.start")
    appliances = own_or_built_in(case, "appliances")
    energy_share = appliances.numbers("energy_share")
    faults = []
    if abs(energy_share.sum() - 1) > 0.02:
        faults.append(Fault(f"adds up to {energy_share.sum():.3g}, not to 1", appliances.file, column="energy_share"))
    if not settings.coldest_c < settings.heating_below_c <= settings.cooling_above_c < settings.hottest_c:
        message = "< heating_below_c <= cooling_above_c < hottest_c must hold"
        faults.append(setting_fault(case, "restoration.coldest_c", message))
    readings = weather.frame.sort_values("time")
    first_time = readings["time"].iloc[0]
    weather_minutes = np.array((readings["time"] - first_time).dt.total_seconds() / 60)
    faults += _weather_faults(weather, readings["time"], weather_minutes)
    hourly_use = _hourly_use(case, appliances, faults)
    refuse(faults)
    installed_kw = np.outer(average_kw / settings.load_demand_factor, energy_share / energy_share.sum())
    units = np.maximum(1, np.rint(installed_kw / appliances.numbers("rating_kw"))).astype(np.int64)
    return LoadModel(
        units=units,
        unit_kw=installed_kw / units,
        thermostatic=np.array(appliances.texts("thermostatic"), dtype=bool),
        hourly_use=np.minimum(hourly_use * settings.load_demand_factor, 1.0),
        weather_start=first_time.to_pydatetime(),
        weather_minutes=weather_minutes,
        temperature_c=np.array(readings["temperature_c"]),
        settings=settings,
    )


def _weather_faults(weather: Rows, times: pd.Series, minutes: Floats) -> list[Fault]:
    """A gap is a step between readings that is more than half as long again as the usual one."""
    if len(times) < 2:
        return [Fault("needs at least two rows", weather.file)]
    steps = np.diff(minutes)
    usual_step = min(np.median(steps) if len(steps) > 2 else steps.min(), _LONGEST_WEATHER_STEP_MINUTES)
    faults = []
    for gap in np.flatnonzero(steps > usual_step * 1.5):
        message = f"follows a gap: nothing between {times.iloc[gap]} and {times.iloc[gap + 1]}"
        faults.append(weather.fault(times.index[gap + 1], "time", message))
    return faults


def _hourly_use(case: Case, appliances: Rows, faults: list[Fault]) -> Floats:
    """Use by hour and appliance, scaled to a mean of 1 so that a day's average demand is kept. Adds to `faults`."""
    names = appliances.texts("id")
    curves = own_or_built_in(case, "time_of_use")
    use = np.ones((24, len(names)))
    for name, rows in curves.frame.groupby("appliance"):
        if name not in names:
            if optional(case, "time_of_use"):  # the built-in curves may well name others
                faults.append(curves.fault(rows.index[0], "appliance", f"is no appliance{suggestion(name, names)}"))
        elif missing := sorted(set(range(24)) - set(rows["hour"])):
            faults.append(curves.fault(rows.index[0], "hour", f"the curve lacks the hours {missing}"))
        elif not rows["use"].any():
            faults.append(curves.fault(rows.index[0], "use", "the curve is zero at every hour"))
        else:
            use[rows["hour"].astype(int), names.index(name)] = rows["use"] / rows["use"].mean()
    return use
