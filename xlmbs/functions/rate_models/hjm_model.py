"""The general HJM model."""

from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Annotated, Literal

import numpy as np

from xlmbs.cells.codec import storable
from xlmbs.cells.examples import Call
from xlmbs.cells.handles import Rows, handle_kind, handle_of
from xlmbs.cells.market.tenor_tables import read_vol_table
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.values import Grid
from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import located, require
from xlmbs.engines.induction.hjm_tree import grow
from xlmbs.functions.arguments import Cells, CurveHandle, LognormalShift, Rate, Whens
from xlmbs.functions.rate_models.gaussian_handles import (
    KEY_TENORS,
    by_date,
    labelled,
    model_label,
    model_summary,
)
from xlmbs.functions.rate_models.window_options import ComponentOptions, Length, Numbers
from xlmbs.functions.samples import CURVE
from xlmbs.market.tenor import Tenor
from xlmbs.rates.cheyette import vols_and_correlations
from xlmbs.rates.hjm import MAX_CAP, Driver, HjmModel, VolTable

Form = Literal[
    "constant", "exponential", "linear_absolute", "mercurio_moraleda", "proportional", "nearly_proportional",
    "linear_proportional", "dampened", "ritchken_sankarasubramanian", "pca", "table",
]  # fmt: skip

MAX_NODES = 10_000
MAX_VOL = 0.1  # normal, of today's forward rates up to 30 years

# Each form's driver, the options it needs, and those it may have besides step.
_FORMS: dict[str, tuple[Driver, tuple[str, ...], tuple[str, ...]]] = {
    "constant": ("none", (), ()),
    "exponential": ("none", ("kappa",), ()),
    "linear_absolute": ("none", ("slope",), ()),
    "mercurio_moraleda": ("none", ("gamma", "kappa"), ()),
    "proportional": ("forward", (), ("shift",)),
    "nearly_proportional": ("forward", ("cap",), ("shift",)),
    "linear_proportional": ("forward", ("slope",), ("shift", "cap")),
    "dampened": ("short_rate", ("kappa",), ("shift", "cap")),
    "ritchken_sankarasubramanian": ("short_rate", ("kappa", "gamma"), ("kappa_until", "shift", "cap")),
    "pca": ("none", (), tuple(ComponentOptions.described())),
    "table": ("none", (), ()),
}


def _todays_exposures(model: HjmModel) -> Array:
    """Of the forward rates at the key tenors, by factor."""
    tenors = floats([tenor for _, tenor in KEY_TENORS])
    exposures = model.shapes(0.0, tenors) * model.scales[0]
    if model.driver == "none":
        return exposures
    forwards = model.forwards(model.step * np.arange(tenors[-1] // model.step + 3.0))
    driving = forwards[(tenors / model.step).astype(int) * (model.driver == "forward")]
    return exposures * model.levels(driving)[:, None]


def _parts(model: HjmModel) -> dict[str, Rows]:
    labels = [label for label, _ in KEY_TENORS]
    vols, correlations = vols_and_correlations(_todays_exposures(model))
    level = [["driver", model.driver], ["power", model.power], ["cap", model.cap], ["shift", model.shift]]
    names = [f"factor {number + 1}" for number in range(model.factors)]
    return {
        "summary": model_summary(model),
        "parameters": [["step", model.step], ["slope", model.slope], *level * (model.driver != "none")],
        "sigma": [["tenor", *names], *np.column_stack([model.table.tenors, model.table.vols]).tolist()],
        "kappa": by_date(model, model.kappa_breaks, ["kappa"], model.kappas),
        "forward_vols": [["tenor", "vol"], *zip(labels, vols, strict=True)],
        "correlations": labelled("tenor", labels, correlations),
    }


storable(hjm=HjmModel, vol_table=VolTable)
handle_kind(HjmModel, "a general HJM model", model_label, _parts)


@dataclass(frozen=True)
class HjmOptions(ComponentOptions):
    kappa: Numbers = option((), "The volatility's decay a year of tenor. A list goes with kappa_until.")
    kappa_until: Whens = option((), "For ritchken_sankarasubramanian: the date until which each kappa holds.")
    slope: float | None = option(None, "What a year of tenor adds to sigma in the linear forms.")
    gamma: float | None = option(
        None, "The hump of mercurio_moraleda, or the short rate's power in ritchken_sankarasubramanian."
    )
    cap: Rate | None = option(
        None, "The rate, with the shift, above which volatility stops growing. Default 100%."
    )
    shift: LognormalShift = option(0.0, "Added to the rate that volatility follows, to let it be negative.")
    step: Length = option(Tenor(3), "The length of the forward rates, and the longest time step. Default 3M.")

    def check(self, form: str) -> None:
        _, needed, allowed = _FORMS[form]
        given = [each.name for each in fields(self) if getattr(self, each.name) != each.default]
        for name in needed:
            require(name in given, f"the form {form} needs the option {name}")
        for name in given:
            require(name in (*needed, *allowed, "step"), f"the form {form} has no use for the option {name}")
        require(len(self.kappa) <= 1 or "kappa_until" in allowed, f"the form {form} takes one kappa")

    def table(self, form: str, sigma: Grid) -> VolTable:
        if form == "pca":
            return self.components(self.recent(self.curves(sigma))).forward_vols()
        if form == "table":
            return read_vol_table(sigma)
        reader = numbers.normal_vol if _FORMS[form][0] == "none" else numbers.lognormal_vol
        return VolTable(np.zeros(1), floats([[one(reader).read(sigma)]]))


@worksheet("Rate models", example=[CURVE, "mercurio_moraleda", 0.007, "gamma=0.4; kappa=0.2"])
def hjm_model(curve: CurveHandle, form: Form, sigma: Cells, options: HjmOptions = HjmOptions()) -> HjmModel:
    """The discrete HJM model with a chosen volatility of the forward rates, and the drift that bars arbitrage.

    With u the tenor, f the forward rate and r the short rate, the volatility is: constant, sigma;
    exponential, sigma exp(-kappa u); linear_absolute, sigma + slope u; mercurio_moraleda, sigma (1 + gamma u)
    exp(-kappa u); proportional, sigma f; nearly_proportional, sigma min(cap, f); linear_proportional,
    (sigma + slope u) f; dampened, sigma r exp(-kappa u); ritchken_sankarasubramanian, sigma r^gamma exp(-kappa u).

    Args:
        form: constant, exponential, linear_absolute, mercurio_moraleda, proportional, nearly_proportional,
            linear_proportional, dampened, ritchken_sankarasubramanian, pca or table.
        sigma: One number. For pca, a history of curves. For table, forward rates' volatilities under the
            headers tenor and a name for each factor.
    """
    options.check(form)
    with located("sigma"):
        table = options.table(form, sigma)
    model = HjmModel(
        curve,
        form,
        table,
        options.slope or 0.0,
        floats(options.kappa or [0.0]),
        floats([curve.time(each) for each in options.kappa_until]),
        _FORMS[form][0],
        cap=MAX_CAP if options.cap is None else options.cap,
        shift=options.shift,
        step=options.step.years,
    )
    if options.gamma is not None:
        humped = form == "mercurio_moraleda"
        slope = options.gamma * float(table.vols[0, 0])
        model = replace(model, slope=slope) if humped else replace(model, power=options.gamma)
    highest = np.linalg.norm(_todays_exposures(model), axis=1).max()
    require(
        highest <= MAX_VOL,
        f"this gives forward rates a normal volatility of {highest:.0%}; check the units of sigma and the options",
    )
    return model


@dataclass(frozen=True)
class HjmTreeOptions(Options):
    rates: int = option(4, "The forward rates to show at each node, each one step long. Default 4.")


@worksheet("Rate models", example=[Call("HJM_MODEL", CURVE, "proportional", 0.2), 2, "1Y"])
def hjm_tree(
    model: Annotated[HjmModel, one(handle_of(HjmModel, "a model from HJM_MODEL"))],
    steps: Annotated[int, one(numbers.whole)],
    step: Annotated[Tenor, one(dates.tenor)] | None = None,
    options: HjmTreeOptions = HjmTreeOptions(),
) -> Rows:
    """The non-recombining tree of an HJM model: each node's probability, state price and forward rates.

    A node is named by the branches that lead to it: u and d with one factor, else a, b, c and d.

    Args:
        model: A model from HJM_MODEL, with up to three factors.
        steps: The number of steps.
        step: Their length, such as 1Y. Default: the model's.
    """
    length, count = step.years if step else model.step, model.factors + 1
    require(1 <= options.rates <= 120, "rates must be from 1 to 120")
    require(
        0 <= steps <= 20 and count**steps <= MAX_NODES,
        f"steps: with {count} branches a node, need 0 to {int(np.log(MAX_NODES) / np.log(count))}",
    )
    require(0 < length * (steps + options.rates) <= 150, "step: the rates must end within 150 years of today")
    letters = "ud" if count == 2 else "abcd"[:count]
    rows: list[list[object]] = [
        ["years", "node", "probability", "state_price", *(f"forward {n + 1}" for n in range(options.rates))]
    ]
    for k, level in enumerate(grow(model, length * np.arange(steps + options.rates + 1.0), steps)):
        nodes = zip(
            product(letters, repeat=k), level.state_prices, level.forwards[:, : options.rates], strict=True
        )
        rows += [
            [k * length, "".join(path) or "root", count**-k, price, *rates] for path, price, rates in nodes
        ]
    return rows
