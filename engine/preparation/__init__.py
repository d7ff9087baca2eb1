"""From a scanner's coils and transients to one FID, with its noise and its peaks."""

__all__: list[str] = []
