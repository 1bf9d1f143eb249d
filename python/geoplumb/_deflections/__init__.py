"""Deflections of the vertical, and the geoid fitted to them."""
