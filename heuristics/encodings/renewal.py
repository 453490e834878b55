"""Renewal for heuristics: one gene for each section."""

from collections.abc import Collection

import numpy as np

from evaluators.renewal.evaluator import RenewalEvaluator
from heuristics.encodings.base import Purchases
from heuristics.encodings.neighbourhood import Charge, Moves, Neighbourhood
from instances.arrays import Floats, Ints


class Sections(Neighbourhood):
    """Each section is a part of its own, since renewing one changes nothing in another."""

    spending = ("length_m", "capex")
    window_size = 8
    evaluator: RenewalEvaluator

    def __init__(self, evaluator: RenewalEvaluator) -> None:
        super().__init__(evaluator)
        self.part_count = len(self.choices)
        self.part = self.kind = np.arange(self.part_count)

    def effects(self, state: Ints, moves: Moves, charge: Charge) -> Floats:
        charge(len(moves.decision) / self.part_count)
        table = self.evaluator.table
        effects = np.zeros((moves.total, table.shape[2] + 1))
        changes = table[moves.decision, moves.option] - table[moves.decision, state[moves.decision]]
        np.add.at(effects[:, :-1], moves.number, changes)
        return effects


class RenewalEncoding(Purchases):
    evaluator: RenewalEvaluator

    def neighbourhood(self, objectives: Collection[str]) -> Sections:
        return Sections(self.evaluator)


def encoding(evaluator: RenewalEvaluator) -> RenewalEncoding:
    return RenewalEncoding(evaluator, lambda objective: evaluator.table[..., evaluator.objectives.index(objective)])
