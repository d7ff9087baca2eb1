"""Lesson texts, their loader and checker, and the class record."""

__all__: list[str] = []
