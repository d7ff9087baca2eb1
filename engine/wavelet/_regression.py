"""The nonlinear regression of ridges on the closed form of their lines (Eq 23 and 27)."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from .._arrays import Complexes, Floats
from ..fitting._constraints import Free
from ..fitting._model import Expansion
from ..fitting._solver import solve
from ._lines import Lines
from ._morlet import line_transform
from ._ridge import Lens, Ridge

FASTEST_RATE = 0.5
"""The decay, a sample, beyond which a line is only a spike at the start of the record."""

_HALF_WIDTHS_OF_REACH = 3.0
_MAX_BROADENING = 3.0
_TOLERANCE = 1e-3
_MAX_ITERATIONS = 15


class Edges(IntEnum):
    """What is allowed for at the start of each ridge, named by how it looks in the spectrum."""

    NONE = 0
    LEVEL = 1
    SLOPING = 2


class RidgeModel:
    """Some lines as they appear on some ridges, laid end to end.

    The FID's abrupt start leaks into every ridge in the shape of the wavelet itself, whatever the
    sharpening, and so do distant lines and a smooth baseline. Those `edges` are projected out of
    each ridge.
    """

    def __init__(self, lens: Lens, ridges: Sequence[Ridge], *, edges: Edges) -> None:
        counts = [len(ridge.shifts) for ridge in ridges]
        per_ridge = [(r.centre, r.width, r.shifts[1] - r.shifts[0]) for r in ridges]
        self.centre, self.width, spacing = np.repeat(per_ridge, counts, axis=0).T.copy()
        self.shifts = np.concatenate([ridge.shifts for ridge in ridges])
        self.lens, self.weight = lens, np.sqrt(spacing)
        self.edges = None
        if edges:
            own = np.repeat(np.eye(len(ridges)), counts, axis=1)[:, None]
            terms = own * _edge_terms(self.centre, self.width, self.shifts, edges)
            self.edges = np.linalg.qr(terms.reshape(-1, len(self.shifts)).T)[0].T
        self.data = self.weighted(np.concatenate([ridge.values for ridge in ridges]))

    def weighted(self, values: Complexes) -> Complexes:
        values = values * self.weight
        if self.edges is not None:
            values -= (values @ self.edges.conj().T) @ self.edges
        return values

    def expand(self, nonlinear: Floats) -> Expansion:
        # Eq 38 is in the model, so the poles come out with the filter removed (Eq 39).
        poles = _as_complex(nonlinear)[..., None] - self.lens.damping
        lines = line_transform(poles, self.centre, self.width, self.shifts, self.lens.points - 1)
        values, slopes = map(self.weighted, lines)
        return Expansion(
            _with_quadrature(values),
            lambda linear: _with_quadrature(_as_complex(linear)[..., None] * slopes),
        )


def regress(
    lens: Lens, ridges: Sequence[Ridge], poles: Complexes, homes: Complexes, *, edges: Edges
) -> tuple[Lines, float]:
    """Fit the modulus and the phase of the ridges together, starting from `poles`.

    Each line stays near its pole in `homes`, or it would broaden into whatever baseline there is.
    Also gives the misfit's power over that of the noise.
    """
    model = RidgeModel(lens, ridges, edges=edges)
    constraints = []
    for home in homes:
        rate = lens.apparent_rate(home)
        reach = _HALF_WIDTHS_OF_REACH * rate
        constraints += [
            Free(-min(_MAX_BROADENING * rate, FASTEST_RATE), 0.0),
            Free(home.imag - reach, home.imag + reach),
        ]
    solution = solve(
        model,
        model.data,
        np.array(poles, complex).view(float),
        constraints=constraints,
        tolerance=_TOLERANCE,
        max_iterations=_MAX_ITERATIONS,
    )
    noise = model.weight * lens.ridge_noise(model.width, model.shifts)
    lines = Lines(_as_complex(solution.nonlinear)[0], _as_complex(solution.linear)[0])
    return lines, float(solution.rss[0] / (2 * noise @ noise))


def drawn_regression(
    lens: Lens, ridge: Ridge, lines: Lines, edges: Edges, shifts: Floats
) -> tuple[Complexes, Complexes]:
    """A regression on one ridge at any shifts: the whole of it, and its first line alone."""

    def terms(at: Floats) -> tuple[Complexes, Complexes]:
        poles = lines.poles[:, None] - lens.damping
        each, _ = line_transform(poles, ridge.centre, ridge.width, at, lens.points - 1)
        return lines.amplitudes[:, None] * each, _edge_terms(ridge.centre, ridge.width, at, edges)

    each, shapes = terms(ridge.shifts)
    leak = np.linalg.lstsq(shapes.T, ridge.values - each.sum(axis=0))[0]
    each, shapes = terms(shifts)
    return each.sum(axis=0) + leak @ shapes, each[0]


def _edge_terms(
    centre: Floats | float, width: Floats | float, shifts: Floats, edges: Edges
) -> Complexes:
    place = shifts / width
    return np.exp(1j * centre * shifts - place**2 / 2) * place ** np.arange(edges)[:, None]


def _as_complex(pairs: Floats) -> Complexes:
    return np.ascontiguousarray(pairs).view(complex)


def _with_quadrature(rows: Complexes) -> Complexes:
    return (rows[:, :, None] * np.array([[1], [1j]])).reshape(len(rows), -1, rows.shape[-1])
