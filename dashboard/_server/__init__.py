"""The web server: its options, its guards, the document of a visit, and its processes."""

__all__: list[str] = []
