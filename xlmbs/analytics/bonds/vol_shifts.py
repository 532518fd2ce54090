"""Moving a model's volatility by basis points of normal swaption volatility.

The yardstick is the at-the-money swaption on a ten-year swap, at a row of expiries. The model's variance
is scaled period by period between those expiries. A swaption's variance is very nearly linear in these
scales, so one triangular matrix turns moves of the quotes into moves of the model.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import BP, Array, floats, increasing
from xlmbs.core.errors import InvalidInput, NoSolution, require
from xlmbs.core.memory import remembered
from xlmbs.engines.catalogue import option_premium, option_premiums
from xlmbs.engines.pricer import Settings
from xlmbs.market.tenor import Tenor, When
from xlmbs.products.swaption import swaption
from xlmbs.rates.gaussian import GaussianModel
from xlmbs.rates.model import AHEAD, RateModel, Rescalable

EXPIRIES = tuple(Tenor(12 * years) for years in (1, 2, 3, 5, 7, 10, 15, 20))
TENOR = Tenor(120)
VARIANCE_BUMP = 0.2
VOL_BUMP = 3 * BP


class VolShifts:
    def __init__(self, model: RateModel, settings: Settings, expiries: Sequence[When]) -> None:
        if not isinstance(model, Rescalable):
            raise InvalidInput(f"the volatility of {model.name} cannot be shifted")
        self._model = model
        self._in_period: dict[tuple[int, float], RateModel] = {}
        self._settings = Settings(paths=2048, seed=settings.seed)  # on the same paths, ratios need few
        self._swaptions = [swaption(model.curve, expiry, TENOR, None) for expiry in expiries]
        self.edges = floats([0.0, *(option.expiry for option in self._swaptions)])
        require(increasing(self.edges), "the expiries must lie ahead and in increasing order")
        self.edges[-1] = math.inf
        self._variances = self._quoted_variances(model, 0)
        require(self._variances.min() > (0.1 * BP) ** 2, "the model has no volatility to shift")
        bumped = [self._quoted_variances(self.in_period(n, VARIANCE_BUMP), n) for n in range(len(expiries))]
        self._slopes = np.tril(np.transpose(bumped) - self._variances[:, None]) / VARIANCE_BUMP
        require(
            np.diag(self._slopes).min() > 1e-16, "the model has no volatility between two of the expiries"
        )

    def in_period(self, number: int, change: float) -> RateModel:
        """The model with its variance up to one expiry, from the one before, changed by this share."""
        if (number, change) not in self._in_period:
            scaled = self._model.scaled(math.sqrt(1 + change), *self.edges[number : number + 2])
            self._in_period[number, change] = scaled
        return self._in_period[number, change]

    def shifted(self, size: float) -> RateModel:
        """The model in which every yardstick swaption's volatility is higher by `size`."""
        vols = np.sqrt(self._variances) + size
        changes = np.linalg.solve(self._slopes, vols**2 - self._variances)
        if vols.min() < 0 or changes.min() < -1:
            raise NoSolution(
                f"a volatility shift of {size / BP:g}bp would take the model's variance below zero"
            )
        model = self._model
        for number, change in enumerate(changes):
            model = model.scaled(math.sqrt(1 + change), *self.edges[number : number + 2])
        return model

    @property
    def bump(self) -> float:
        """The shift behind vega: `VOL_BUMP`, or less where that would change a period's variance by over half."""
        slopes = np.linalg.solve(self._slopes, 2 * np.sqrt(self._variances))
        return min(VOL_BUMP, 0.5 / float(np.abs(slopes).max()))

    def by_expiry(self, by_period: ArrayLike) -> Array:
        """Sensitivities to one basis point of each quote, from those to `in_period`'s change."""
        return floats(np.linalg.solve(self._slopes.T, floats(by_period))) * 2 * np.sqrt(self._variances) * BP

    def _quoted_variances(self, model: RateModel, first: int) -> Array:
        options = self._swaptions[first:]
        if isinstance(model, GaussianModel):  # exact, and much quicker together
            premiums = option_premiums(self._settings, model, options)[0].tolist()
        else:
            premiums = [option_premium(model, [option], self._settings)[0] for option in options]
        pairs = zip(premiums, options, strict=True)
        return np.append(
            np.zeros(first),
            [(premium / option.annuity) ** 2 * 2 * math.pi / option.expiry for premium, option in pairs],
        )


def with_sigma_shifted(model: RateModel, size: float) -> RateModel:
    """Returns the model with all its volatility scaled so that Hull-White's sigma rises by `size`.

    In a model that has no such sigma, the volatility of the ten-year rate stands for it.
    """
    if not isinstance(model, Rescalable):
        raise InvalidInput(f"the volatility of {model.name} cannot be shifted; leave out the column sigma")
    sigma = model.long_rate_volatility()
    if isinstance(model, GaussianModel) and model.factors == 1:
        sigma = math.sqrt(model.mean_variance(AHEAD))
    if min(sigma, sigma + size) <= 0:
        raise NoSolution(f"the model's sigma of {sigma / BP:.3g}bp is too low to move by {size / BP:.3g}bp")
    return model.scaled(1 + size / sigma)


@remembered(8)
def vol_shifts(model: RateModel, settings: Settings, expiries: Sequence[When] = EXPIRIES) -> VolShifts:
    return VolShifts(model, settings, expiries)
