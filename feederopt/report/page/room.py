"""What a very large result's report has room for. The CSV files hold the rest."""

from dataclasses import replace

from feederopt.report.page.grids import Grid
from instances.case import optional
from instances.results import Front

MOST_BYTES = 15_000_000
_BYTES_FOR_PLANS = 8_000_000
_BYTES_FOR_TEXT = 1_000_000  # the script, the figures and the tables' first rows
# What a plan's pack takes, measured on a synthetic network.
_BYTES_A_PURCHASE = 40
_BYTES_A_BRANCH = 3
_FEWEST_ROWS = 1_000
# Each plan of a network is assessed and put in its build order. This keeps a long front's report to a few seconds.
_MOST_PURCHASES = 10_000
_PURCHASES_A_PLAN = 150  # that take as long as its assessment
_FEWEST_PLANS = 20


def points_that_fit(front: Front, knee: int) -> list[int]:
    """The knee, and as many other points as there is room for, spread evenly along the front."""
    branches = len(optional(front._case, "branches") or ()) if front._case else 0
    sizes = [_BYTES_A_PURCHASE * len(point.plan) + _BYTES_A_BRANCH * branches for point in front.points]
    work = sum(_PURCHASES_A_PLAN + len(point.plan) for point in front.points) if branches else 0
    most_plans = max(_FEWEST_PLANS, len(sizes) * _MOST_PURCHASES // max(work, 1))
    if sum(sizes) <= _BYTES_FOR_PLANS and len(sizes) <= most_plans:
        return list(range(len(sizes)))
    held = [knee]
    room = _BYTES_FOR_PLANS - sizes[knee]
    distance = {number: abs(number - knee) for number in range(len(sizes)) if number != knee}
    while len(held) < most_plans:
        distance = {number: apart for number, apart in distance.items() if apart and sizes[number] <= room}
        if not distance:
            break
        held.append(max(distance, key=distance.__getitem__))
        room -= sizes[held[-1]]
        distance = {number: min(apart, abs(number - held[-1])) for number, apart in distance.items()}
    return sorted(held)


def shortened_to_fit(grids: list[Grid], bytes_taken: int) -> list[Grid]:
    """Each long table keeps the same share of its rows."""
    share = (MOST_BYTES - _BYTES_FOR_TEXT - bytes_taken) / max(sum(len(grid.pack) for grid in grids), 1)
    if share >= 1:
        return grids
    return [
        replace(grid, most_rows=max(int(share * min(len(grid.frame), grid.most_rows)), _FEWEST_ROWS)) for grid in grids
    ]
