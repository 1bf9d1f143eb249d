"""The curvature of the plumb line (Hung 1986)."""
