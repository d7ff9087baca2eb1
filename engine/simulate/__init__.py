"""Samples, field distributions, sequences and noise."""

__all__: list[str] = []
