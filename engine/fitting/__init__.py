"""The one solver, the signal models it fits, and their starting values."""

__all__: list[str] = []
