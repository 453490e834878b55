"""How a study's plans look to a local search: which changes are worth trying together, and what they do."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evaluators.core.scoring import Evaluator, Scores
from instances.arrays import Flags, Floats, Ints

Charge = Callable[[float], None]  # is told of evaluations before they are made, and ends the run if there are none left
_CELLS_PER_BATCH = 300_000  # plans times decisions; a few hundredths of a second, so that a time limit is kept


class Moves(NamedTuple):
    """A list of changes, each of which sets a decision to an option. Those with the same number make up one move."""

    number: Ints  # rises from 0 and skips none
    decision: Ints
    option: Ints

    @classmethod
    def of(cls, decisions: Ints, options: Ints) -> "Moves":
        """From tables with a row for each move, or from lists with one change for each."""
        width = 1 if decisions.ndim == 1 else decisions.shape[1]
        return cls(np.arange(decisions.size) // width, decisions.ravel(), options.ravel())

    @property
    def total(self) -> int:
        return int(self.number[-1]) + 1 if len(self.number) else 0

    def only(self, kept: Flags) -> "Moves":
        """`kept` is by move."""
        own = kept[self.number]
        return Moves((np.cumsum(kept) - 1)[self.number[own]], self.decision[own], self.option[own])

    def joined(self, other: "Moves") -> "Moves":
        renumbered = other._replace(number=other.number + self.total)
        return Moves(*map(np.concatenate, zip(self, renumbered, strict=True)))

    def make(self, number: int, state: Ints) -> None:
        own = self.number == number
        state[self.decision[own]] = self.option[own]


class Neighbourhood:
    """The search works on a state, which is the plan itself in every study but restoration.

    The decisions fall into parts, and a change in one part leaves the effects of changes in the others as they were.
    This class has one part, and scores whole plans. An effect is what a move adds to each objective, followed by what
    it adds to the violation of the limits that are not caps on an objective.
    """

    spending: tuple[str, ...] = ()  # the objectives that count as money, the usual one first
    window_size = 24

    def __init__(self, evaluator: Evaluator, choices: Ints | None = None) -> None:
        self.evaluator = evaluator
        self.choices = evaluator.choices if choices is None else choices
        self.part = np.zeros(len(self.choices), np.int64)  # by decision
        self.part_count = 1
        self.kind = np.zeros(len(self.choices), np.int64)  # decisions of one kind may exchange their options
        self.enablers = np.zeros(0, np.int64)  # decisions that pay only together with others, and so need more kicks
        self.cells_per_batch = _CELLS_PER_BATCH

    def first_state(self, objective: str) -> Ints:
        """Where the greedy choice begins."""
        return self.evaluator.idle()

    def state_of(self, plan: Ints) -> Ints:
        return np.array(plan, dtype=np.int32)

    def plans_of(self, states: Ints) -> Ints:
        return states

    def parts_affected(self, part: int) -> list[int]:
        """Those in which a change in this part may alter the effects."""
        return [part]

    def violation_by_parts(self, state: Ints, whole: float, charge: Charge) -> float:
        """The violation as the effects add up to it, given that of the whole plan."""
        return whole

    def window(self, state: Ints, centre: int, random: np.random.Generator) -> Ints:
        """Decisions to search together, with the centre first."""
        others = random.integers(len(self.choices), size=self.window_size)
        return np.array(list(dict.fromkeys([centre, *others.tolist()])))

    def moves(self, state: Ints, window: Ints) -> Moves:
        """Add, drop or change one purchase, move one to an empty place, or swap two."""
        options = state[window]
        place, option = np.nonzero(np.arange(self.choices[window].max()) < self.choices[window, None])
        is_new = option != options[place]
        may_swap = (options[:, None] > options) & (options[:, None] < self.choices[window])
        here, there = np.nonzero(may_swap & (self.kind[window, None] == self.kind[window]))
        pairs = np.column_stack((window[here], window[there]))
        return Moves.of(window[place[is_new]], option[is_new]).joined(Moves.of(pairs, state[pairs[:, ::-1]]))

    def effects(self, state: Ints, moves: Moves, charge: Charge) -> Floats:
        return self.effects_by(lambda states: self.evaluator.measure(self.plans_of(states)), state, moves, charge)

    def effects_by(self, measure: Callable[[Ints], Scores], state: Ints, moves: Moves, charge: Charge) -> Floats:
        """Scores the state and the outcome of each move. The state may be that of one part, which counts its share."""
        batch_size = max(1, self.cells_per_batch // len(state))
        found = []
        for first in range(-1, moves.total, batch_size):  # -1 stands for the state as it is
            count = min(batch_size, moves.total - first)
            charge(count * len(state) / len(self.choices))
            own = slice(*np.searchsorted(moves.number, (first, first + count)))
            states = np.repeat(state[None], count, axis=0)
            states[moves.number[own] - first, moves.decision[own]] = moves.option[own]
            found.append(np.column_stack(measure(states)))
        scores = np.concatenate(found)
        return np.asarray(scores[1:] - scores[0])
