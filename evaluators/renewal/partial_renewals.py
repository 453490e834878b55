"""The ways to renew a part of a section: it is cut into pieces of `renewal.segment_m`, and the worst go first."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Flags, Floats, Ints
from instances.renewal.failure_records import History
from instances.schema.renewal import Renewal

_NO_PIECE = -1  # for a failure whose position is unknown


class PartialRenewal(NamedTuple):
    length_m: float
    share_left: float  # of the section's length
    kept: Flags  # by failure: whether it lies on cable that stays
    stretches: str  # the metres to renew, such as "100 to 150"


def partial_renewals(history: History, settings: Renewal) -> list[PartialRenewal]:
    """The first renews nothing, and the last the whole section."""
    total_m = history.length_m or 0.0
    edges_m = np.append(np.arange(0.0, total_m, settings.segment_m), total_m)
    piece_m = np.diff(edges_m)
    piece_of_failure = _piece_of(history.position_m, edges_m)
    failures_per_m = np.bincount(piece_of_failure[piece_of_failure != _NO_PIECE], minlength=len(piece_m)) / piece_m
    worst_first = np.argsort(-failures_per_m, kind="stable")
    # The options lie closer together at the short end, where a metre avoids the most failures.
    shares_of_failed_pieces = np.linspace(0, 1, settings.max_options) ** 1.5
    piece_counts = np.ceil(np.count_nonzero(failures_per_m) * shares_of_failed_pieces).astype(int)
    renewals = []
    for count in np.unique([*piece_counts, len(piece_m)]):
        renewed = np.sort(worst_first[:count])
        length_m = float(piece_m[renewed].sum())
        if count < len(piece_m):
            share_left = 1 - length_m / total_m
            kept = ~np.isin(piece_of_failure, renewed)
        else:
            share_left = 0.0
            kept = np.zeros(len(piece_of_failure), bool)
        renewals.append(PartialRenewal(length_m, share_left, kept, _stretches(edges_m, renewed)))
    return renewals


def _piece_of(position_m: Floats, edges_m: Floats) -> Ints:
    last_piece = len(edges_m) - 2
    piece = np.clip(np.searchsorted(edges_m, position_m, side="right") - 1, 0, last_piece)
    return np.where(np.isnan(position_m), _NO_PIECE, piece)


def _stretches(edges_m: Floats, pieces: Ints) -> str:
    """Neighbouring pieces are named as one stretch."""
    runs = np.split(pieces, np.flatnonzero(np.diff(pieces) > 1) + 1)
    return ", ".join(f"{edges_m[run[0]]:g} to {edges_m[run[-1] + 1]:g}" for run in runs if len(run))
