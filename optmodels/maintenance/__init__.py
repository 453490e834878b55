"""Exact maintenance scheduling."""
