"""The multi-echo lab."""

__all__: list[str] = []
