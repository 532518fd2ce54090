"""Quoted swaption and cap volatilities, and how well a model's premiums match them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import NoSolution, located, require
from xlmbs.engines.closed_forms.quoted_vols import NORMAL, VolType
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import Tenor
from xlmbs.products.swaption import RateOption, caplets, swaption

MAX_QUOTES = 1000


@dataclass(frozen=True)
class VolQuote:
    """A swaption, or without a `tenor` a cap that matures at `expiry`. No `strike` is `offset` from the money."""

    expiry: date | Tenor
    tenor: date | Tenor | None
    vol: float
    strike: float | None = None
    offset: float = 0.0
    weight: float = 1.0

    def __str__(self) -> str:
        return f"swaption {self.expiry} x {self.tenor}" if self.tenor else f"cap {self.expiry}"


@dataclass(frozen=True, eq=False)
class Instrument:
    """A quote on a curve. It is taken out of the money, where the premium is all time value."""

    quote: VolQuote
    options: list[RateOption]
    moneyness: float  # strike less forward
    premium: float

    @classmethod
    def of(cls, quote: VolQuote, curve: Curve, vol_type: VolType) -> "Instrument":
        def struck(strike: float | None, payer: bool) -> list[RateOption]:
            if quote.tenor:
                return [swaption(curve, quote.expiry, quote.tenor, strike, payer)]
            return caplets(curve, quote.expiry, strike, payer)

        with located(str(quote)):
            require(quote.vol > 0, "the volatility must be positive; leave the cell blank to skip it")
            require(quote.weight >= 0, "the weight cannot be negative")
            options = struck(None, True)
            forward = options[0].strike
            strike = forward + quote.offset if quote.strike is None else quote.strike
            if strike != forward:
                options = struck(strike, strike > forward)
            require(options[-1].expiry > 0, "it expires today")
            return cls(quote, options, strike - forward, vol_type.value(options, quote.vol))

    @property
    def expiry(self) -> float:
        return self.options[-1].expiry

    @property
    def vol_per_premium(self) -> float:
        """Of a swaption at the money, whose normal volatility is proportional to its premium. Else zero."""
        if self.moneyness or not self.quote.tenor:
            return 0.0
        return math.sqrt(2 * math.pi / self.expiry) / self.options[0].annuity

    def implied(self, premium: float, vol_type: VolType = NORMAL) -> float:
        if not vol_type.lognormal and (ratio := self.vol_per_premium):
            return premium * ratio
        return vol_type.implied(self.options, max(premium, vol_type.value(self.options, 0.0)))


class VolMarket:
    """The instruments of a calibration. Errors are in normal volatility however they were quoted."""

    def __init__(
        self, curve: Curve, quotes: Sequence[VolQuote], vol_type: VolType, every_strike: bool
    ) -> None:
        require(
            0 < len(quotes) <= MAX_QUOTES, f"a calibration takes 1 to {MAX_QUOTES} quotes, not {len(quotes)}"
        )
        smiles: dict[object, dict[float, Instrument]] = {}
        for quote in quotes:
            instrument = Instrument.of(quote, curve, vol_type)
            smile = smiles.setdefault((quote.expiry, quote.tenor), {})
            require(instrument.moneyness not in smile, f"{quote} is quoted twice at one strike")
            smile[instrument.moneyness] = instrument
        self.curve = curve
        self.vol_type = vol_type
        self.instruments = [
            smile[moneyness]
            for smile in smiles.values()
            for moneyness in (smile if every_strike else [min(smile, key=abs)])
        ]
        self.options = [option for instrument in self.instruments for option in instrument.options]
        self.expiries = floats([instrument.expiry for instrument in self.instruments])
        self.weights = floats([instrument.quote.weight for instrument in self.instruments])
        require(self.weights.any(), "every quote has zero weight")
        self.weights /= np.sqrt(np.mean(self.weights[self.weights > 0] ** 2))
        self.vols = floats([instrument.implied(instrument.premium) for instrument in self.instruments])
        self._vols_per_premium = floats([instrument.vol_per_premium for instrument in self.instruments])
        self._firsts = np.cumsum([0] + [len(instrument.options) for instrument in self.instruments[:-1]])

    def hold_out(self, share: float) -> None:
        """Give zero weight to a share of the quotes, picked at random but always alike."""
        fitted = np.random.default_rng(0).permutation(np.flatnonzero(self.weights))
        self.weights[fitted[: int(share * len(fitted))]] = 0.0

    def premiums(self, option_values: Array) -> Array:
        """Each instrument's premium from the values of `options`."""
        return np.add.reduceat(option_values, self._firsts)

    def model_vols(self, option_values: Array) -> Array:
        premiums = self.premiums(option_values)
        if not np.all(np.isfinite(premiums)):
            raise NoSolution("the calibration ran away; check the quotes and their vol_type")
        vols = premiums * self._vols_per_premium
        for at in np.flatnonzero(self._vols_per_premium == 0).tolist():
            vols[at] = self.instruments[at].implied(float(premiums[at]))
        return vols


@dataclass(frozen=True, eq=False)
class VolFit:
    """A model's normal volatilities beside the market's."""

    market: VolMarket
    vols: Array

    @property
    def errors(self) -> Array:
        return self.vols - self.market.vols

    def rms_error(self, held_out: bool = False) -> float:
        """Over the quotes that were fitted, or over those of zero weight."""
        return float(np.sqrt(np.mean(self.errors[(self.market.weights == 0) == held_out] ** 2)))
