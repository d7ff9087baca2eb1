"""A module or a folder for each page. Every Page subclass with a route is served."""

__all__: list[str] = []
