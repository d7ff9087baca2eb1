"""Finding the numbers in a table, however it was saved."""

__all__: list[str] = []
