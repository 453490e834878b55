"""Exact investment. It is built on placement and renewal."""
