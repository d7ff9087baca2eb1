"""What every page shares: controls, read-outs, cards, jobs, links and downloads."""

__all__: list[str] = []
