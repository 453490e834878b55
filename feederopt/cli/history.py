"""Commands that start from the utility's records."""

from typing import Annotated

from typer import Argument

import feederopt
from feederopt.cli.options import Also, AsJson, Case, Out, Seed, Settings, Target
from feederopt.cli.terminal import answer, loaded, say
from instances.errors import Fault, InputError


def history(
    case: Annotated[str, Argument(metavar="CASE", help="A case, or a CSV file or workbook that holds only the log.")],
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    also: Also = None,
) -> None:
    """Compute the IEEE 1366 indices of an outage log."""
    answer(lambda: feederopt.history(case, settings or ()), as_json, out, also)


def calibrate(
    case: Case, target: Target, settings: Settings = None, as_json: AsJson = False, out: Out = None, also: Also = None
) -> None:
    """Write a new case whose rates and times match the records."""

    def work() -> "feederopt.Calibration":
        if out and out.resolve() == target.resolve():
            raise InputError(Fault("cannot take both the new case and the results; give --out another place", str(out)))
        return feederopt.calibrate(loaded(case, settings), target)

    answer(work, as_json, out, also)
    say(f"Wrote {target}")


def fit_durations(
    case: Case, seed: Seed = 0, settings: Settings = None, as_json: AsJson = False, out: Out = None, also: Also = None
) -> None:
    """Fit distributions to recorded durations, and test each fit."""
    answer(lambda: feederopt.fit_durations(loaded(case, settings), seed=seed), as_json, out, also)
