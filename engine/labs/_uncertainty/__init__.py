"""The uncertainty lab."""

__all__: list[str] = []
