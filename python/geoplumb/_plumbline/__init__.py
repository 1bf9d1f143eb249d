"""_plumbline."""

__all__: list[str] = []
