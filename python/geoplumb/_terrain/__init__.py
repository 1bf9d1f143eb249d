"""_terrain."""

__all__: list[str] = []
