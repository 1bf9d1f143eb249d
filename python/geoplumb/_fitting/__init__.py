"""Weighted least squares, and the polynomial surfaces fitted by it."""
