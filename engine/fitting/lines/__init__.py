"""The lines of an FID: Lorentzian, Gaussian or Voigt."""

__all__: list[str] = []
