"""The Morlet transform, its ridges, and the peeling of lines."""

__all__: list[str] = []
