"""Geoid heights from the prepared gravity field."""
