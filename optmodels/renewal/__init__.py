"""Exact cable renewal."""
