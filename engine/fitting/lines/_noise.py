"""The noise behind a line fit's error bars, estimated in every way that the data allow."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

import numpy as np

from ..._errors import InputError, quoted
from ..._result import record
from ...preparation._noise import estimate_noise
from ...preparation._prepare import Prepared
from ._domain import Domain

NoiseChoice: TypeAlias = Literal["transients", "residual", "tail"] | float | None

_WORDS = {
    "given": "the value given",
    "transients": "the scatter between transients",
    "residual": "the fit's residual",
    "tail": "the tail of the FID",
}


@record
class FitNoise:
    """The SD of one channel of one point of the averaged FID.

    Attributes
    ----------
    source
        The estimate that the error bars use.
    estimates
        Every estimate: ``"transients"`` (if there are any), ``"residual"`` and ``"tail"``.
    """

    source: str
    estimates: Mapping[str, float]

    @property
    def sd(self) -> float:
        return self.estimates[self.source]

    @property
    def words(self) -> str:
        """What completes "The noise was taken from"."""
        return _WORDS[self.source]

    @property
    def misfit(self) -> float:
        """The residual over the best estimate of pure noise: near 1 if the model is adequate."""
        pure = self.estimates[self._pure]
        return self.estimates["residual"] / pure if pure else 1.0

    @property
    def pure_words(self) -> str:
        """Where the noise in `misfit` was taken from."""
        return _WORDS[self._pure]

    @property
    def _pure(self) -> str:
        return next(key for key in ("given", "transients", "tail") if key in self.estimates)


def check_noise(choice: NoiseChoice) -> None:
    if isinstance(choice, str) and choice not in ("transients", "residual", "tail"):
        raise InputError(
            f"{quoted(choice)} is no noise estimate; use transients, residual, tail or an SD."
        )
    if not isinstance(choice, str | None) and not 1e-100 < choice < 1e100:
        raise InputError(f"The noise SD is {choice}; give a positive number in the data's units.")


def fit_noise(
    prepared: Prepared, domain: Domain, residual_sd: float, choice: NoiseChoice
) -> FitNoise:
    """The estimates, and the chosen one: by default the transients, or else the residual."""
    estimates = {}
    if prepared.noise.source == "transients":
        # In the fit's own domain, so that a filter's roll-off or restless water outside it is moot.
        records = domain.transform(prepared.transients.samples)
        variance = records.var(axis=0, ddof=1).sum() / domain.channels / len(records)
        estimates["transients"] = float(np.sqrt(variance))
    elif choice == "transients":
        raise InputError("The data are already averaged; take the noise from the residual or tail.")
    estimates["residual"] = residual_sd
    is_tail = prepared.noise.source == "tail"
    tail = prepared.noise if is_tail else estimate_noise(prepared.average, source="tail")
    estimates["tail"] = tail.sd
    if isinstance(choice, str | None):
        return FitNoise(choice or next(iter(estimates)), estimates)
    return FitNoise("given", {"given": float(choice), **estimates})
