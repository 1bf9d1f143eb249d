"""Checking a geoid against GNSS and levelling, fitting it to them, and converting heights."""
