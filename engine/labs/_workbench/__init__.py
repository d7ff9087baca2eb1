"""The workbench lab."""

__all__: list[str] = []
