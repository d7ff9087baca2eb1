"""Decay kernels, relaxation spectra, bounds and resolution."""

__all__: list[str] = []
