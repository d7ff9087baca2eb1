"""Cramér-Rao bounds, the bootstrap and Monte Carlo."""

__all__: list[str] = []
