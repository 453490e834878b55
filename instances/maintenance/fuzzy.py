"""The rule base that adjusts assets' starting failure rates."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case
from instances.defaults import own_or_built_in
from instances.errors import refuse, suggestion
from instances.schema.declare import spelling
from instances.schema.maintenance import FUZZY_INPUTS

VARIABLES = (*FUZZY_INPUTS, "factor")
FACTOR = VARIABLES.index("factor")  # the output, which comes after the inputs
NO_CONDITION = -1


class RuleBase(NamedTuple):
    triangles: Floats  # by set: left foot, peak, right foot
    variable: Ints  # by set: its place in VARIABLES
    rules: Ints  # by rule and variable: its set, or NO_CONDITION


def build_rule_base(case: Case) -> RuleBase:
    sets = own_or_built_in(case, "fuzzy_sets")
    rules = own_or_built_in(case, "fuzzy_rules")
    left, peak, right = (sets.numbers(corner) for corner in ("left", "peak", "right"))
    misshapen = (peak < left) | (right < peak) | (left == right)
    faults = sets.faults(misshapen, "peak", "needs left <= peak <= right, with left below right")

    set_names = list(zip(sets.texts("variable"), map(spelling, sets.texts("term")), strict=True))
    set_of_rule = np.full((len(rules), len(VARIABLES)), NO_CONDITION)
    for rule, (row, cells) in enumerate(rules.records()):
        for column, variable in enumerate(VARIABLES):
            term = cells[variable]
            if term is None:
                continue
            if (variable, spelling(term)) in set_names:
                set_of_rule[rule, column] = set_names.index((variable, spelling(term)))
            else:
                known_terms = [name for its_variable, name in set_names if its_variable == variable]
                message = f"{term!r} is not a set of {variable}{suggestion(term, known_terms)}"
                faults.append(rules.fault(row, variable, message))
        if all(cells[variable] is None for variable in FUZZY_INPUTS):
            faults.append(rules.fault(row, None, "the rule has no condition"))
    refuse(faults)
    return RuleBase(
        triangles=np.column_stack((left, peak, right)),
        variable=np.array([VARIABLES.index(variable) for variable, _ in set_names], dtype=np.int64),
        rules=set_of_rule,
    )
