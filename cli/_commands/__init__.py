"""One module a command. Each has a register(app) and imports the science only when run."""

__all__: list[str] = []
