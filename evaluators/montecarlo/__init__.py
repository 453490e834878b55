"""Sequential Monte Carlo and replays, on a network with a placement plan built in."""
