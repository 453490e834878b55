"""Seeded synthetic cases."""
