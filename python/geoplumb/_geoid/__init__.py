"""The gravimetric geoid."""
