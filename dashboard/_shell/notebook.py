"""What a notebook needs before a page can be shown in it."""

from functools import cache

import panel as pn


@cache
def prepare_notebook() -> None:
    """Load Panel's scripts from this installation: by default it would ask the internet."""
    pn.extension(inline=True)
