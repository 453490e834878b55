"""The device at the head of each segment, as states of the model."""

import numpy as np

from instances.arrays import Flags
from optmodels.placement.linear_outages import NO_SITE, LinearOutages
from optmodels.placement.milp.states import ALWAYS, NEVER, State, States


class Devices:
    def __init__(self, states: States, outages: LinearOutages) -> None:
        self.states = states
        self.site = outages.site_of_segment()
        self.option_kinds = outages.option_kinds()  # by segment and option

    def is_one_of(self, segment: int, kinds: Flags) -> State:
        """The state that holds when the device at the head of the segment is of one of the kinds."""
        if self.site[segment] == NO_SITE:
            return ALWAYS if kinds[self.option_kinds[segment, 0]] else NEVER
        options = np.flatnonzero(kinds[self.option_kinds[segment]])
        return self.states.when(int(self.site[segment]), tuple(options.tolist()))
