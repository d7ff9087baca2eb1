"""Whole spin echoes: the Hermitian spline model of Raz et al. (1994)."""

__all__: list[str] = []
