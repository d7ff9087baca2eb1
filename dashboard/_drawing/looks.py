"""The look of each role, the same on every page.

The colours follow Okabe and Ito's colour-blind-safe set, moved to a middle lightness so that each
stands out on both white and near-black.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

Dash = Literal["solid", "dashed", "dotted", "dotdash"]


@dataclass(frozen=True)
class Look:
    """A colour and a stroke. Layers with `is_truth` are left out where the truth is hidden."""

    colour: str
    width: float = 2.0
    dash: Dash = "solid"
    alpha: float = 1.0
    is_truth: bool = False

    def but(self, **changes: Any) -> "Look":
        return replace(self, **changes)

    @property
    def curve(self) -> dict[str, Any]:
        """The options that give a HoloViews curve this look."""
        stroke = {"line_width": self.width, "line_dash": self.dash}
        return {"color": self.colour, "alpha": self.alpha, **stroke}

    @property
    def scatter(self) -> dict[str, Any]:
        """The options that give a HoloViews scatter this look."""
        return {"color": self.colour, "alpha": self.alpha, "size": 7}


DATA = Look("#8791a0", width=1.5)
FIT = Look("#2185d8")
OTHER_FIT = Look("#0aa379")
TRUTH = Look("#d98600", dash="dashed", is_truth=True)
RESIDUAL = Look("#cc6ba5", width=1.2)
MARK = Look("#e0561b")
GUIDE = Look("#8791a0", width=1.2, dash="dotted")

SERIES = tuple(
    Look(colour)
    for colour in ("#2185d8", "#0aa379", "#e0561b", "#9670db", "#3fb3d4", "#a8930a", "#cc6ba5")
)
"""For several things of one role: methods, metabolites, kernels."""


def series(index: int) -> Look:
    return SERIES[index % len(SERIES)]
