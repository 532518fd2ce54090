"""Stated prepayment speeds, and the monthly prepayment model for pass-throughs."""

from dataclasses import asdict, dataclass
from typing import Annotated

from xlmbs.cells.bonds.speeds import read_speed, read_speeds, read_unit
from xlmbs.cells.codec import storable
from xlmbs.cells.handles import Rows, handle_kind
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import numbers
from xlmbs.cells.values import Cell
from xlmbs.core.arrays import BP
from xlmbs.core.errors import located, require
from xlmbs.functions.arguments import Cells, Coupon, Rate, Share, Spread, listed
from xlmbs.prepayment.monthly import MonthlyModel
from xlmbs.prepayment.speed import RAMP_MONTHS, SpeedModel, Unit, implied_speed

SpeedUnit = Annotated[Unit, Each(read_unit)]

_USUAL = MonthlyModel()


def _speed_parts(model: SpeedModel) -> dict[str, Rows]:
    return {
        "rates": [["month", model.unit], *enumerate(model.rates, 1)],
        "parameters": [["unit", model.unit], ["age", model.age]],
    }


def _monthly_parts(model: MonthlyModel) -> dict[str, Rows]:
    values = asdict(model)
    values |= {name: values[name] / BP for name in ("threshold", "width", "mortgage_spread")}
    seasons = [["month", "weight"], *enumerate(values.pop("seasons"), 1)]
    return {"parameters": list(values.items()), "seasons": seasons}


def _monthly_label(model: MonthlyModel) -> str:
    if model == _USUAL:
        return "Monthly prepayment, illustrative defaults"
    return f"Monthly prepayment, turnover {model.turnover:.1%}, refinancing {model.refinancing:.0%}"


storable(speed=SpeedModel, monthly_prepayment=MonthlyModel)
handle_kind(SpeedModel, "a prepayment speed", lambda model: f"Speed {model}", _speed_parts)
handle_kind(MonthlyModel, "a monthly prepayment model for pass-throughs", _monthly_label, _monthly_parts)


@dataclass(frozen=True)
class SpeedOptions(Options):
    unit: Unit | None = option(None, "The unit of numbers that name none. Default CPR.")
    age: int | None = option(
        None, "The loans' age in months for the PSA ramp, in place of the pool's or the bond's."
    )


@worksheet("Prepayment", example=["165 PSA"])
def speed_model(speed: Cells, options: SpeedOptions = SpeedOptions()) -> SpeedModel:
    """Prepayment at a stated speed, for bonds, pass-throughs, CMOs and strips. 0% CPR prices without prepayment.

    A bond's term prepays, at par, what leaves in its months. For the PSA ramp, the loans are as old as the bond's
    age_terms, or else are taken to be 30-year loans.

    Args:
        speed: Text such as 165 PSA, 6% CPR or 5% SMM; or a row or column with a rate for each month from now,
            of which the last goes on. Plain numbers are CPR, unless a header or the option unit says otherwise.
    """
    with located("speed"):
        return read_speeds(speed, options.unit, options.age)


@worksheet("Prepayment", example=["150 PSA", "CPR", 16])
def speed_convert(
    speed: Annotated[Cell, Each(lambda cell: cell)],
    unit: SpeedUnit,
    age: int = RAMP_MONTHS,
    from_unit: SpeedUnit | None = None,
) -> float:
    """A speed in another unit. SMM and CPR are decimals; PSA is a number such as 165.

    Args:
        speed: Text such as 165 PSA, 6% CPR or 5% SMM, or a number in from_unit.
        unit: The unit wanted: SMM, CPR or PSA.
        age: The loans' age in months as the month starts: 0 in their first month. Default: past the PSA ramp.
        from_unit: The unit of a plain number. Default CPR.
    """
    with located("speed"):
        model = read_speed(speed, from_unit)
    return model.converted(unit, age)


@worksheet("Prepayment", example=[0.9, 0.88, 0.065, 340, "PSA", 20, 3])
def speed_implied(
    start_factor: Share,
    end_factor: Share,
    gross_coupon: Coupon,
    months_left: int,
    unit: SpeedUnit,
    age: int | None = None,
    months_apart: int = 1,
) -> float:
    """The constant speed that two pool factors imply. It is negative if less was repaid than scheduled.

    Args:
        start_factor: The earlier pool factor.
        end_factor: The later pool factor.
        gross_coupon: The rate that the borrowers pay.
        months_left: The loans' remaining term at the earlier factor.
        unit: The unit wanted: SMM, CPR or PSA.
        age: The loans' age in months at the earlier factor. PSA needs it.
        months_apart: The months between the factors. Default 1.
    """
    require(unit != "PSA" or age is not None, "age: PSA depends on the loans' age, so it is required")
    return implied_speed((start_factor, end_factor), gross_coupon, months_left, unit, age or 0, months_apart)


@dataclass(frozen=True)
class MonthlyOptions(Options):
    turnover: Share = option(_USUAL.turnover, "The CPR from house sales of seasoned loans. Default 6%.")
    seasoning: int = option(_USUAL.seasoning, "The age in months at which turnover is full. Default 30.")
    seasons: Annotated[tuple[float, ...], listed(numbers.number)] = option(
        _USUAL.seasons, "Turnover's 12 weights from January, in any unit. Default: highest in summer."
    )
    refinancing: Share = option(_USUAL.refinancing, "The highest CPR from refinancing. Default 60%.")
    threshold: Spread = option(
        _USUAL.threshold,
        "The incentive at which refinancing is at half strength, in basis points. Default 100.",
    )
    width: Spread = option(
        _USUAL.width, "How gradually refinancing sets in around that, in basis points. Default 30."
    )
    lag: int = option(_USUAL.lag, "The months from a mortgage rate to its prepayments. Default 2.")
    burnout: float = option(
        _USUAL.burnout, "Refinancing falls as the share of borrowers left to this power. Default 0.5."
    )
    mortgage_spread: Spread = option(
        _USUAL.mortgage_spread, "The mortgage rate over the swap rate, in basis points. Default 150."
    )
    rate_tenor: int = option(_USUAL.rate_tenor, "That swap's length in years. Default 10.")
    past_rate: Rate | None = option(None, "The mortgage rate before the curve's date. Default: today's.")


@worksheet("Prepayment", example=["turnover=7%; lag=3"])
def monthly_model(options: MonthlyOptions = MonthlyOptions()) -> MonthlyModel:
    """Monthly prepayment that follows rates, for pass-throughs, CMOs and strips. The defaults are illustrative.

    It has turnover with seasoning and seasons, and lagged refinancing with burn-out. The defaults are not
    estimated from data: set your own before you rely on an OAS.
    """
    return MonthlyModel(**vars(options))
