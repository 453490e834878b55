"""Lower bounds on the delays, for a whole plan and for what is left of a partial one."""
