"""From observed gravity, a global model and terrain to the prepared gravity field."""
