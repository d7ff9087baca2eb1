"""The multi-echo page."""

__all__: list[str] = []
