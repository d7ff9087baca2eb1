"""The published set-ups and figures, and the code that recomputes them."""

__all__: list[str] = []
