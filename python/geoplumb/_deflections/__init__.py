"""_deflections."""

__all__: list[str] = []
