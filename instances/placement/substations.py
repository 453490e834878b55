"""Substation weights: as given, or by the analytic hierarchy process (Saaty)."""

import logging
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from instances.arrays import Floats
from instances.case import Case, Rows, needed, optional
from instances.errors import Fault, refuse

_RANDOM_INDEX = {3: 0.58, 4: 0.90}
MAX_CONSISTENCY_RATIO = 0.1


@dataclass(frozen=True)
class Substations:
    nodes: list[str]
    weight: Floats  # sums to 1
    criteria: dict[str, float]
    consistency_ratio: float | None


def priorities(judgements: Floats) -> tuple[Floats, float]:
    """The principal eigenvector of a reciprocal matrix, and its consistency ratio."""
    values, vectors = np.linalg.eig(judgements)
    principal, size = int(np.argmax(values.real)), len(judgements)
    weights = np.abs(vectors[:, principal].real)
    index = (values[principal].real - size) / max(size - 1, 1)
    return weights / weights.sum(), max(0.0, float(index) / _RANDOM_INDEX[size]) if size > 2 else 0.0


def build_substations(case: Case) -> Substations:
    rows, judgements = needed(case, "substations", "RTU placement"), optional(case, "criteria")
    if not judgements or rows.frame["weight"].notna().any():
        blank = 1.0 if rows.frame["weight"].isna().all() else np.nan
        return Substations(rows.texts("id"), _shares(rows, "weight", blank), {}, None)
    names, matrix = _judgement_matrix(judgements)
    importance, ratio = priorities(matrix)
    if ratio > MAX_CONSISTENCY_RATIO:
        logging.getLogger("feederopt").warning(
            "%s: the judgements contradict each other (consistency ratio %.2f, above 0.1)", judgements.file, ratio
        )
    weight = importance @ np.array([_shares(rows, name, np.nan) for name in names])
    return Substations(rows.texts("id"), weight, dict(zip(names, importance.tolist(), strict=True)), ratio)


def _shares(rows: Rows, column: str, blank: float) -> Floats:
    scores = rows.numbers(column, blank)
    refuse(rows.faults(np.isnan(scores), column, "is blank, but the weights need it for every substation"))
    refuse([] if scores.any() else [Fault("is zero for every substation", rows.file, column=column)])
    return np.asarray(scores / scores.sum())


def _judgement_matrix(rows: Rows) -> tuple[list[str], Floats]:
    names = list(dict.fromkeys(rows.texts("criterion") + rows.texts("over")))
    matrix = np.where(np.eye(len(names)), 1.0, np.nan)
    faults = []
    for row, cells in rows.records():
        i, j = names.index(cells["criterion"]), names.index(cells["over"])
        if abs(matrix[i, j] / cells["importance"] - 1) > 0.05:
            faults.append(rows.fault(row, "importance", f"should be {matrix[i, j]:.3g}, to match its reverse"))
        matrix[i, j], matrix[j, i] = cells["importance"], 1 / cells["importance"]
    faults += [
        Fault(f"does not compare {names[i]} with {names[j]}", rows.file)
        for i, j in combinations(range(len(names)), 2)
        if np.isnan(matrix[i, j])
    ]
    refuse(faults)
    return names, matrix
