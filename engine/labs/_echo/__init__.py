"""The spin-echo lab."""

__all__: list[str] = []
