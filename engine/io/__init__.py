"""One file a format behind the one read(), and the writers."""

__all__: list[str] = []
