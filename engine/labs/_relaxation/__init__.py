"""The relaxation lab."""

__all__: list[str] = []
