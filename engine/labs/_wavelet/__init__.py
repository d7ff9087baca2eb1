"""The wavelet lab."""

__all__: list[str] = []
