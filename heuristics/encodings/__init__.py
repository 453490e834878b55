"""How each study's plans look to a heuristic. They know no algorithm."""
