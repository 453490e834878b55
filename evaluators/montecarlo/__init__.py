"""Sequential Monte Carlo and replays, on a network with a placement plan built in.

`simulation` runs the steps in this order: `as_built` and `elements` say what can be switched and what can fail,
`sampling` draws the faults, `effects` applies the rules of `evaluators.network.one_fault` to each, `accounting`
adds up the interruptions by year and by load, and `tally` keeps the means and their errors.
"""
