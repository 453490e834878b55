"""The tree programme, which solves one feeder. docs/tree-programme.md explains it; start at programme.py."""
