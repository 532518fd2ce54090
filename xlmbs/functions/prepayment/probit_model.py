"""The probit prepayment model and the refinancing gain behind it."""

from dataclasses import dataclass
from typing import Annotated

from xlmbs.analytics.bonds.valuation import schedule_on
from xlmbs.cells.codec import storable
from xlmbs.cells.handles import Rows, handle_kind, handle_of, is_handle
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each, Whole
from xlmbs.cells.registry import worksheet
from xlmbs.cells.results import Vector
from xlmbs.cells.scalars import numbers, words
from xlmbs.cells.tables import read_named
from xlmbs.cells.values import Cell, Grid, is_single
from xlmbs.core.arrays import BP, floats
from xlmbs.core.errors import require
from xlmbs.functions.arguments import Coupon, OneCurve, Rate, Share, Spread
from xlmbs.functions.bonds.bond_rows import Bonds, SettlementOptions, as_vector, by_row
from xlmbs.functions.samples import BOND, CURVE
from xlmbs.prepayment.model import ShareModel
from xlmbs.prepayment.probit import PUBLISHED, VARIABLES, ProbitModel
from xlmbs.prepayment.refinancing import TERMS_A_YEAR, Refinancing
from xlmbs.products.bond import Bond
from xlmbs.products.yields import asset_swap_rate

Coefficients = tuple[tuple[str, float], ...]

_USUAL = Refinancing()
_published = words.choice(PUBLISHED, "model")
_variable = words.choice(
    VARIABLES, "variable", const="constant", gain_x_pf="gain_factor", gainxpf="gain_factor", pool_fac="pool_factor",
    factor="pool_factor", hist_avg_refi="average_prepayment", average="average_prepayment", maturity="years_left",
)  # fmt: skip
_share_model = handle_of(ShareModel, "a probit model")


def _parts(model: ProbitModel) -> dict[str, Rows]:
    refinancing = model.refinancing
    return {
        "coefficients": [["variable", "coefficient"], *model.coefficients],
        "parameters": [
            ["refi_spread", refinancing.spread / BP],
            ["refi_cost", refinancing.cost],
            ["tax", refinancing.tax],
            ["margin", refinancing.margin],
            ["delivery", model.delivery],
            ["issuer", model.marked_issuer],
        ],
        **({"ranges": [["variable", "lowest", "highest"], *model.ranges]} if model.ranges else {}),
    }


def _label(model: ProbitModel) -> str:
    return "Probit " + next(
        (f"model {name}" for name, known in PUBLISHED.items() if known == model.coefficients), "own model"
    )


storable(probit=ProbitModel, refinancing=Refinancing)
handle_kind(ProbitModel, "a prepayment model", _label, _parts)


@dataclass(frozen=True)
class GainOptions(Options):
    refi_cost: Share = option(
        _USUAL.cost, "The cost of refinancing, added to the new loan. Default 1%, an assumption."
    )
    tax: Share = option(_USUAL.tax, "The tax relief on interest and margin. Default 25%.")
    margin: Rate = option(_USUAL.margin, "The yearly administration margin. Default 0.7106%.")


@dataclass(frozen=True)
class SpreadOptions(Options):
    refi_spread: Spread = option(
        _USUAL.spread, "The new loan's spread over swaps, in basis points. Default 100, an assumption."
    )


@dataclass(frozen=True)
class ProbitOptions(GainOptions, SpreadOptions):
    delivery: bool = option(True, "Nobody repays at par a bond that is worth less. Default TRUE.")
    issuer: str = option(
        ProbitModel.marked_issuer, "The issuer whose bonds have the variable issuer at 1. Default RD."
    )

    @property
    def refinancing(self) -> Refinancing:
        return Refinancing(self.refi_spread, self.refi_cost, self.tax, self.margin)


def _coefficients(grid: Grid) -> Coefficients:
    if is_single(grid) and not (isinstance(grid[0][0], str) and "=" in grid[0][0]):
        return PUBLISHED[_published(grid[0][0])]
    return tuple(read_named(grid, _variable, numbers.number).items())


@worksheet("Prepayment", example=["B", "refi_spread=80"])
def probit_model(
    coefficients: Annotated[Coefficients, Whole(_coefficients)] = PUBLISHED["B"],
    options: ProbitOptions = ProbitOptions(),
) -> ProbitModel:
    """The probit model of prepayment.

    The variables are constant, gain_factor, pool_factor, average_prepayment, years_left, io, q1, q2, q3, issuer
    and gain. One that is left out has the coefficient zero.

    Args:
        coefficients: A, B (the default), C or D from Fagerfjall and Hu's table 8.1; or variables' names beside
            their coefficients.
    """
    return ProbitModel(coefficients, options.refinancing, options.delivery, options.issuer)


def _model_or_letter(cell: Cell) -> ShareModel:
    return _share_model(cell) if is_handle(cell) else ProbitModel(PUBLISHED[_published(cell)])


@dataclass(frozen=True)
class TermOptions(Options):
    io: bool = option(False, "The series is interest-only. Default FALSE.")
    quarter: int = option(4, "The term's quarter: 1 for January. Default 4.")
    issuer: bool = option(False, "The bond is the marked issuer's. Default FALSE.")


@worksheet("Prepayment", example=[0.1, 1, 0, 28])
def prepay_probit(
    gain: float,
    pool_factor: Share,
    average_prepayment: Share,
    years_left: float,
    model: Annotated[ShareModel, Each(_model_or_letter)] = ProbitModel(),
    options: TermOptions = TermOptions(),
) -> float:
    """The share of a bond that is prepaid in one term.

    Args:
        gain: The refinancing gain, as REFI_GAIN gives: 0.1 for 10%.
        pool_factor: Outstanding over its maximum.
        average_prepayment: The mean share prepaid a term so far.
        years_left: Years to maturity.
        model: A handle, or A, B (the default), C or D.
    """
    require(gain <= 1, f"gain: found {gain:g}, but a gain is at most 1; write 0.1 or 10%")
    require(
        0 <= years_left <= 120 and 1 <= options.quarter <= 4,
        "years_left must be from 0 to 120, quarter from 1 to 4",
    )
    variables = {
        "constant": 1, "gain": gain, "gain_factor": gain * pool_factor, "pool_factor": pool_factor,
        "average_prepayment": average_prepayment, "years_left": years_left, "io": options.io, "issuer": options.issuer,
        **{f"q{quarter}": options.quarter == quarter for quarter in (1, 2, 3)},
    }  # fmt: skip
    return float(model.predict({name: floats([value]) for name, value in variables.items()})[0])


@worksheet("Prepayment", example=[0.05, 0.035, 28])
def refi_gain(
    coupon: Coupon, refi_rate: Rate, years_left: float, options: GainOptions = GainOptions()
) -> float:
    """The relative fall in the first year's payments after tax, from refinancing an annuity loan.

    Args:
        coupon: The old loan's rate.
        refi_rate: The new loan's rate.
        years_left: Years to maturity, the same for both loans.
    """
    require(0.25 <= years_left <= 120, "years_left must be from 0.25 to 120")
    require(-0.05 <= coupon <= 0.25, f"a coupon of {coupon:.2%} is outside -5% to 25%")
    refinancing, terms = (
        Refinancing(0.0, options.refi_cost, options.tax, options.margin),
        years_left * TERMS_A_YEAR,
    )
    require(
        refinancing.first_year_payments(coupon, terms) > 0,
        "the old loan's first-year payments are not positive",
    )
    return float(refinancing.gain(coupon, refi_rate, terms))


@dataclass(frozen=True)
class RefiRateOptions(SettlementOptions, SpreadOptions):
    pass


@worksheet("Prepayment", example=[BOND, CURVE])
def refi_rate(bonds: Bonds, curve: OneCurve, options: RefiRateOptions = RefiRateOptions()) -> Vector:
    """The rate at which a bond's borrowers can refinance: its asset swap rate plus a spread.

    The asset swap rate is the yield of the payments after the coming term, valued as of that term on the swap curve.
    """

    def rate(bond: Bond) -> float:
        schedule = schedule_on(bond.without_pool(), curve, options.settlement_days)
        return asset_swap_rate(schedule, curve) + options.refi_spread

    return as_vector(bonds, by_row(bonds, rate))
