"""Trains of short echoes with known shifts: the model of Kiefer et al. (1998)."""

__all__: list[str] = []
