"""The renewal problem and the failure records behind it, built from a case."""
