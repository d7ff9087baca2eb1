"""Choosing sampling times, echo counts and averages."""

__all__: list[str] = []
