"""The designer's page."""

__all__: list[str] = []
