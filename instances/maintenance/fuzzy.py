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


class RuleBase(NamedTuple):
    triangles: Floats  # by set: left foot, peak, right foot
    variable: Ints  # by set
    rules: Ints  # by rule and variable: its set, or -1


def build_rule_base(case: Case) -> RuleBase:
    sets, rules = own_or_built_in(case, "fuzzy_sets"), own_or_built_in(case, "fuzzy_rules")
    triangles = np.column_stack([sets.numbers(corner) for corner in ("left", "peak", "right")])
    misshapen = (np.diff(triangles) < 0).any(axis=1) | (triangles[:, 0] == triangles[:, 2])
    faults = sets.faults(misshapen, "peak", "needs left <= peak <= right, with left below right")
    names = list(zip(sets.texts("variable"), map(spelling, sets.texts("term")), strict=True))
    table = np.full((len(rules), len(VARIABLES)), -1)
    for rule, (row, cells) in zip(table, rules.records(), strict=True):
        for index, variable in enumerate(VARIABLES):
            if (term := cells[variable]) is not None and (variable, spelling(term)) in names:
                rule[index] = names.index((variable, spelling(term)))
            elif term is not None:
                known = [name for of, name in names if of == variable]
                faults.append(
                    rules.fault(row, variable, f"{term!r} is not a set of {variable}{suggestion(term, known)}")
                )
        if all(cells[variable] is None for variable in FUZZY_INPUTS):
            faults.append(rules.fault(row, None, "the rule has no condition"))
    refuse(faults)
    return RuleBase(triangles, np.array([VARIABLES.index(name) for name, _ in names], dtype=np.int64), table)
