"""Swaptions, caps and floors from quoted volatilities, and the reverse."""

from dataclasses import dataclass
from typing import Literal

from xlmbs.cells.options import Options, option
from xlmbs.cells.registry import worksheet
from xlmbs.core.errors import require
from xlmbs.engines.closed_forms.quoted_vols import NORMAL, VolType
from xlmbs.functions.arguments import (
    Amount,
    CurveHandle,
    Frequency,
    LognormalShift,
    LognormalVol,
    NormalVol,
    Strike,
    When,
)
from xlmbs.functions.market.curves import SwapOptions
from xlmbs.functions.samples import CURVE
from xlmbs.market.curve import Curve
from xlmbs.products.swaption import RateOption, caplets, swaption


@dataclass(frozen=True)
class NotionalOptions(Options):
    notional: Amount = option(100.0, "Default 100.")

    def per_unit(self, premium: float) -> float:
        require(self.notional != 0, "the notional cannot be zero")
        return premium / self.notional


@dataclass(frozen=True)
class SwaptionOptions(NotionalOptions, SwapOptions):
    type: Literal["payer", "receiver"] = option("payer", "Default payer.")

    def product(self, curve: Curve, expiry: When, tenor: When, strike: float | None) -> list[RateOption]:
        return [swaption(curve, expiry, tenor, strike, self.type == "payer", self.frequency)]


@dataclass(frozen=True)
class CapOptions(NotionalOptions):
    type: Literal["cap", "floor"] = option("cap", "Default cap.")
    frequency: Frequency = option(2, "Periods a year. Default 2.")
    start: When | None = option(
        None, "A date, or a tenor from spot. Default: spot, without the first period."
    )

    def product(self, curve: Curve, maturity: When, strike: float | None) -> list[RateOption]:
        return caplets(curve, maturity, strike, self.type == "cap", self.frequency, self.start)


@dataclass(frozen=True)
class ShiftOptions(Options):
    shift: LognormalShift = option(0.0, "The shift of a shifted lognormal volatility: 200, 2% or 0.02.")


@dataclass(frozen=True)
class VolTypeOptions(ShiftOptions):
    vol_type: Literal["normal", "lognormal", "shifted"] | None = option(None, "Default normal.")

    @property
    def quoting(self) -> VolType:
        lognormal = self.vol_type in ("lognormal", "shifted")
        require(
            lognormal or not self.shift, "a shift belongs to lognormal volatilities; add vol_type=lognormal"
        )
        require(self.shift or self.vol_type != "shifted", "vol_type=shifted needs the option shift")
        return VolType(lognormal, self.shift)


@dataclass(frozen=True)
class BlackSwaptionOptions(ShiftOptions, SwaptionOptions):
    pass


@dataclass(frozen=True)
class BlackCapOptions(ShiftOptions, CapOptions):
    pass


@dataclass(frozen=True)
class SwaptionVolOptions(VolTypeOptions, SwaptionOptions):
    pass


@dataclass(frozen=True)
class CapVolOptions(VolTypeOptions, CapOptions):
    pass


@worksheet("Options", example=[CURVE, "5Y", "10Y", "ATM", 0.25, "type=receiver; shift=2%"])
def swaption_black(
    curve: CurveHandle,
    expiry: When,
    tenor: When,
    strike: Strike,
    vol: LognormalVol,
    options: BlackSwaptionOptions = BlackSwaptionOptions(),
) -> float:
    """A European swaption's premium by Black's formula."""
    return options.notional * VolType(True, options.shift).value(
        options.product(curve, expiry, tenor, strike), vol
    )


@worksheet("Options", example=[CURVE, "5Y", "10Y", 0.035, 0.0075])
def swaption_bachelier(
    curve: CurveHandle,
    expiry: When,
    tenor: When,
    strike: Strike,
    vol: NormalVol,
    options: SwaptionOptions = SwaptionOptions(),
) -> float:
    """A European swaption's premium by Bachelier's formula."""
    return options.notional * NORMAL.value(options.product(curve, expiry, tenor, strike), vol)


@worksheet("Options", example=[CURVE, "5Y", "10Y", "ATM", 4.8])
def swaption_vol(
    curve: CurveHandle,
    expiry: When,
    tenor: When,
    strike: Strike,
    premium: float,
    options: SwaptionVolOptions = SwaptionVolOptions(),
) -> float:
    """The volatility that a swaption's premium implies."""
    return options.quoting.implied(options.product(curve, expiry, tenor, strike), options.per_unit(premium))


@worksheet("Options", example=[CURVE, "10Y", 0.035, 0.25])
def cap_black(
    curve: CurveHandle,
    maturity: When,
    strike: Strike,
    vol: LognormalVol,
    options: BlackCapOptions = BlackCapOptions(),
) -> float:
    """A cap's or floor's premium by Black's formula, at one flat volatility."""
    return options.notional * VolType(True, options.shift).value(
        options.product(curve, maturity, strike), vol
    )


@worksheet("Options", example=[CURVE, "10Y", 0.02, 0.0075, "type=floor"])
def cap_bachelier(
    curve: CurveHandle, maturity: When, strike: Strike, vol: NormalVol, options: CapOptions = CapOptions()
) -> float:
    """A cap's or floor's premium by Bachelier's formula, at one flat volatility."""
    return options.notional * NORMAL.value(options.product(curve, maturity, strike), vol)


@worksheet("Options", example=[CURVE, "10Y", "ATM", 5.0])
def cap_vol(
    curve: CurveHandle,
    maturity: When,
    strike: Strike,
    premium: float,
    options: CapVolOptions = CapVolOptions(),
) -> float:
    """The flat volatility that a cap's or floor's premium implies."""
    return options.quoting.implied(options.product(curve, maturity, strike), options.per_unit(premium))
