"""How figures are declared and drawn, in one look. Pages import from here."""

from .axes import Axis
from .charts import holoviews
from .figures import Figure, chart, figure, table
from .looks import DATA, FIT, GUIDE, MARK, OTHER_FIT, RESIDUAL, TRUTH, Look, series
from .plot import PALETTES, Plot, apart

__all__ = [
    "DATA",
    "FIT",
    "GUIDE",
    "MARK",
    "OTHER_FIT",
    "PALETTES",
    "RESIDUAL",
    "TRUTH",
    "Axis",
    "Figure",
    "Look",
    "Plot",
    "apart",
    "chart",
    "figure",
    "holoviews",
    "series",
    "table",
]
