"""The design lab."""

__all__: list[str] = []
