"""Published sets of parameters, by solver and by the name that `--param preset=NAME` gives."""

from typing import Any

# `thesis` is what Alnujaimi tuned for restoration, in section 6.3.
PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "ga": {"thesis": {"population": 120, "crossover": 0.6, "mutation": 0.05, "alpha": 0.5, "b": 6.0}},
    # The text gives no decay. This is the one of Table 6.8's best row, which has the text's c1, c2 and velocity.
    "pso": {
        "thesis": {
            "population": 120,
            "inertia": 0.85,
            "decay": 0.95,
            "c1": 1.0,
            "c2": 2.5,
            "max_velocity": 0.1,
            "launch": "all",
            "turbulence": 0.0,
        }
    },
    "de": {"thesis": {"population": 120, "crossover": 0.9, "scale": 0.6, "mutation": 0.0}},
    "lsa": {"thesis": {"population": 120, "energy": 4.0, "forking": 0.1, "channel_time": 15}},
}
