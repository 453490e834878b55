"""Scores plans of devices and renewal together. It is built on placement and renewal."""
