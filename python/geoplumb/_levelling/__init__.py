"""_levelling."""

__all__: list[str] = []
