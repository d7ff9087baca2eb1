"""One module a format, each with ``recognises(file)`` and ``load(file, request)``."""

__all__: list[str] = []
