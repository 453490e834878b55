"""What each load is made of, and how its use follows the hour and the temperature (Alnujaimi, section 3.1)."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from instances.arrays import Flags, Floats, Ints
from instances.case import Case, Rows, needed, optional, setting_fault
from instances.defaults import own_or_built_in
from instances.errors import Fault, refuse, suggestion
from instances.schema.restoration import Restoration

_LONGEST_WEATHER_STEP_MINUTES = 360


@dataclass(frozen=True)
class LoadModel:
    units: Ints  # by load and appliance
    unit_kw: Floats
    thermostatic: Flags
    hourly_use: Floats  # by hour and appliance: the chance that a unit is on
    weather_start: datetime
    weather_minutes: Floats
    temperature_c: Floats
    settings: Restoration

    def minute_of(self, moment: datetime) -> float:
        return (moment - self.weather_start).total_seconds() / 60

    def use(self, first_minute: float, minutes: int) -> Floats:
        """The chance that a unit is on, by minute and appliance. Whole days of the weather repeat."""
        span = self.weather_minutes[-1] + self.weather_minutes[1]
        at = first_minute + np.arange(minutes)
        hour = (self.weather_start.hour + (self.weather_start.minute + at) // 60).astype(int) % 24
        within = np.where(at <= self.weather_minutes[-1], at, at % (span // 1440 * 1440 or span))
        temperature = np.interp(within, self.weather_minutes, self.temperature_c)
        limits = self.settings
        knots = (limits.coldest_c, limits.heating_below_c, limits.cooling_above_c, limits.hottest_c)
        running = np.interp(temperature, knots, (1, 0, 0, 1)) * limits.max_thermostatic_use
        return np.where(self.thermostatic, running[:, None], self.hourly_use[hour])


def build_load_model(case: Case, average_kw: Floats) -> LoadModel:
    settings, weather = case.settings.restoration, needed(case, "weather", "restoration.start")
    appliances = own_or_built_in(case, "appliances")
    share = appliances.numbers("energy_share")
    faults = []
    if abs(share.sum() - 1) > 0.02:
        faults.append(Fault(f"adds up to {share.sum():.3g}, not to 1", appliances.file, column="energy_share"))
    if not settings.coldest_c < settings.heating_below_c <= settings.cooling_above_c < settings.hottest_c:
        faults.append(
            setting_fault(case, "restoration.coldest_c", "< heating_below_c <= cooling_above_c < hottest_c must hold")
        )
    frame = weather.frame.sort_values("time")
    minutes = np.array((frame["time"] - frame["time"].iloc[0]).dt.total_seconds() / 60)
    steps = np.diff(minutes)
    usual = min(np.median(steps) if len(steps) > 2 else steps.min(initial=np.inf), _LONGEST_WEATHER_STEP_MINUTES)
    for gap in np.flatnonzero(steps > usual * 1.5):
        message = f"follows a gap: nothing between {frame['time'].iloc[gap]} and {frame['time'].iloc[gap + 1]}"
        faults.append(weather.fault(frame.index[gap + 1], "time", message))
    if len(frame) < 2:
        faults.append(Fault("needs at least two rows", weather.file))
    hourly_use = _hourly_use(case, appliances, faults)
    refuse(faults)
    installed_kw = np.outer(average_kw / settings.load_demand_factor, share / share.sum())
    units = np.maximum(1, np.rint(installed_kw / appliances.numbers("rating_kw"))).astype(np.int64)
    return LoadModel(
        units,
        installed_kw / units,
        np.array(appliances.texts("thermostatic"), dtype=bool),
        np.minimum(hourly_use * settings.load_demand_factor, 1.0),
        frame["time"].iloc[0].to_pydatetime(),
        minutes,
        np.array(frame["temperature_c"]),
        settings,
    )


def _hourly_use(case: Case, appliances: Rows, faults: list[Fault]) -> Floats:
    """Scaled to a mean of 1, so that a day's average demand is kept."""
    names, curves = appliances.texts("id"), own_or_built_in(case, "time_of_use")
    use = np.ones((24, len(names)))
    for name, rows in curves.frame.groupby("appliance"):
        if name not in names:
            if optional(case, "time_of_use"):
                faults.append(curves.fault(rows.index[0], "appliance", f"is no appliance{suggestion(name, names)}"))
        elif missing := sorted(set(range(24)) - set(rows["hour"])):
            faults.append(curves.fault(rows.index[0], "hour", f"the curve lacks the hours {missing}"))
        elif not rows["use"].any():
            faults.append(curves.fault(rows.index[0], "use", "the curve is zero at every hour"))
        else:
            use[rows["hour"].astype(int), names.index(name)] = rows["use"] / rows["use"].mean()
    return use
