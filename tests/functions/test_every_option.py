"""No option is ignored: for each option of each function there is an input on which it changes the result.

The search starts from the function's example. It tries values that suit the option's type, first on the example, then
under each of `SETTINGS` that fits the function, then under each choice of its other options. A refusal counts only
where `REFUSED` gives its reason, since any option refuses a value that is nonsense.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal, get_args, get_origin

import numpy as np
import pytest

from xlmbs import CellError, call
from xlmbs.cells.examples import Call
from xlmbs.cells.options import Options, entries, option
from xlmbs.cells.readers import Whole
from xlmbs.cells.values import to_grid
from xlmbs.core.errors import require
from xlmbs.functions import all_functions, find_function, samples
from xlmbs.functions.days.options import EXAMPLE_CLOSES as DAY_CLOSES
from xlmbs.functions.prepayment.history_options import CURVES as PAST_CURVES
from xlmbs.functions.prepayment.history_options import HISTORY
from xlmbs.hosts.python.keywords import alternatives
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import Tenor
from xlmbs.prepayment.gain import GainModel

BY_TYPE = {
    bool: [True, False],
    int: [2, 1, 3, 0, 12, 64],
    float: [0.02, 0.5, 2, 20, 0.008],
    date: ["2025-04-02", "2024-07-01", "2026-04-01"],
    Curve: [Call("CURVE_SHIFT", samples.CURVE, 25)],
    GainModel: [Call("GAIN_MODEL")],
    Tenor: ["1Y", "6M", "2D"],
}

# Valid values, by the option's name, where its type suggests none that works.
VALUES = {
    "bond": ["RD 5 01Oct53"],
    "buckets": ["2Y, 10Y"],
    "bump": [50],
    "days_a_year": [300],
    "bootstrap": [40],
    "cashflows": ["40, 35, 25"],
    "currency": ["EUR"],
    "date": ["2025-02-20"],
    "decays": ["0.01, 0.4"],
    "end": ["2025-04-03", "2025-01-01", "2025-03-26"],
    "engine": ["tree"],
    "figures": ["oas"],
    "fixings": [call("FIXINGS", [["date", "CIBOR3M"], ["2025-03-28", 0.02304]])],
    "columns": ["issuer"],
    "group": ["issuer"],
    "index": ["3M"],
    "past_drawings": ["2025-01-01 12%"],
    "isin": ["DK0009527376"],
    "issuer": ["NYK"],
    "kappas": ["0.05, 0.5"],
    "kappa_until": ["2Y"],
    "loan_sizes": ["1, 1, 1, 1, 1, 2, 2"],
    "name": ["NYK 5 01Oct53"],
    "refi_spread": [200],
    "past_model": [call("HW_MODEL", call("CURVE_BUILD", samples.DATE, 0.03), 0.05, 0.006)],
    "paths": [2048],
    "seasons": ["1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2"],
    "servicing": [0.004],
    "sigma": [0.001],
    "spread_over": [call("CURVE_BUILD", samples.DATE, 0.025)],
    "show": ["NYK"],
    "sort": ["oas"],
    "start": ["2025-04-03", "2024-04-01"],
    "swaptions": ["payer swaption 5Y x 10Y ATM"],
    "swaps": ["10Y"],
    "tenors": ["2Y, 10Y"],
    "variables": ["gain_factor"],
    "weights": ["outstanding"],
    "window": ["2W", 25],
    "width": [150],
}

_WALK = 0.02 + 0.0005 * np.random.RandomState(0).standard_normal((30, 3)).cumsum(axis=0)
CURVES = [
    ["date", "1Y", "5Y", "10Y"],
    *([date(2025, 3, 6) + timedelta(at), *row] for at, row in enumerate(_WALK)),
]
COUNTED = [CURVES[0], *([day, *row[1:]] for day, row in enumerate(CURVES[1:], 1))]
SLOPED = Call("HW_MODEL", Call("CURVE_BUILD", *find_function("CURVE_BUILD").example.args), 0.05, 0.008)
SMILE = [
    ["expiry", "tenor", "strike_offset", "vol"],
    *(
        ["1Y", "2Y", offset, vol]
        for offset, vol in [(-100, 0.0075), (0, 0.0078), (100, 0.0085), (190, 0.0095)]
    ),
]
POOLS = [*HISTORY, *(["RD 5 01Oct53", term, owed, 1.5 * share] for _, term, owed, share in HISTORY[1:])]
OPEN_SERIES = [["isin", "name", "term", "repayment"], ["DK0000000019", "NYK 4 2056", "2025-01-01", 1]]
FLOATER = "NYK 01Jul27 CIBOR3M+15bp"
FIXINGS = Call("FIXINGS", [["date", "CIBOR3M"], ["2025-03-28", 0.03]])
TESTED = [["date", "name", "price"], *([row[0], FLOATER, 100] for row in CURVES[-3:])]
PAST = {"curves": CURVES, "window": 10}
INDEX = [samples.HOLDINGS[0], samples.HOLDINGS[2]]
VOLATILITY = {"kappa": 0.03, "sigma": 0.007}

# Inputs under which these options matter. A key of a setting is an argument, or else an option.
SETTINGS = [
    (
        "paths seed",
        {
            "prepayment": Call("MONTHLY_MODEL"),
            "model": samples.HULL_WHITE,
            "figures": "average_life",
            "paths": 256,
        },
    ),
    ("paths seed", {"prepayment": Call("MONTHLY_MODEL"), "model": samples.HULL_WHITE, "paths": 256}),
    ("paths seed", {"prepayment": Call("PROBIT_MODEL"), "paths": 256}),
    ("paths seed", {"engine": "montecarlo"}),
    ("grid", {"engine": "tree"}),
    ("type", {"strike": 0.03}),
    ("base basis shift_of", {"model": SLOPED, "scenarios": 100}),
    ("basis", {"model": SLOPED}),
    ("basis buckets", {"model": SLOPED, "part": "buckets"}),
    (
        "swaptions",
        {"part": "hedges", "holdings": [["name", "nominal", "price"], ["NYK 4 01Oct35", 1e6, 100]]},
    ),
    ("prepayments", {"end_model": Call("HW_MODEL", Call("CURVE_BUILD", "2025-07-22", 0.03), 0.05, 0.008)}),
    ("notices_date notices_term", {"under_notice": 0.1}),
    ("kappa sigma", {"history": [[*HISTORY[0], "oas"], *([*row, 60] for row in HISTORY[1:])], **VOLATILITY}),
    ("prior", {"model": "gain", "variables": None}),
    ("by", {"part": "cashflows"}),
    ("oas", {"figures": "implied_speed", "bonds": samples.BOND, "price": 100, "oas": 25}),
    ("bump", {"model": samples.HULL_WHITE}),
    ("price", {"settlement": "2025-04-15"}),
    ("currency", {"curve": samples.DATE, "short_rate": 0.03}),
    ("compounding", {"quotes": 0.03}),
    ("index", {"curve": Call("CURVE_BUILD", samples.DATE, 0.02, samples.CURVE, "index=3M")}),
    ("date open_series", {"sources": OPEN_SERIES, "part": "bonds"}),
    ("as_of", {"fixing": 0.02, "start": "2025-01-09"}),
    ("fixings", {"bonds": FLOATER, "fixings": FIXINGS}),
    ("fixings", {"bond": FLOATER, "fixings": FIXINGS}),
    ("unit", {"speed": 0.05}),
    ("io quarter issuer", {"model": "D"}),
    ("vol_reversion", {"vol_of_vol": 0.3}),
    ("strikes", {"quotes": SMILE, "kappa": 0.05}),
    ("strikes", {"swaptions": SMILE}),
    ("rates compounding window end kappas", {"history": CURVES}),
    ("rates compounding", {"history": CURVES, "decays": "0.01, 0.4"}),
    ("days_a_year", {"history": COUNTED}),
    ("days_a_year", {"history": COUNTED, "decays": "0.01, 0.4"}),
    ("explained", {"factors": None}),
    (
        "skew vol_of_vol vol_reversion width paths seed",
        {"swaptions": None, "smile": SMILE, "tenors": "2Y", "paths": 1024},
    ),
    (
        "rates compounding window end factors explained",
        {"form": "pca", "sigma": CURVES, "gamma": None, "kappa": None},
    ),
    ("days_a_year", {"form": "pca", "sigma": COUNTED, "gamma": None, "kappa": None}),
    (
        "slope cap shift",
        {"form": "linear_proportional", "sigma": 0.1, "slope": 0.001, "gamma": None, "kappa": None},
    ),
    ("kappa_until", {"form": "ritchken_sankarasubramanian", "kappa": "0.1, 0.2", "kappa_until": "5Y"}),
    ("bond", {"history": POOLS}),
    ("outstanding", {"variables": "gain_factor"}),
    (
        "outstanding",
        {
            "history": [
                ["bond", "term", "outstanding", "prepaid_amount"],
                *([*row[:3], row[2] * row[3]] for row in HISTORY[1:]),
            ]
        },
    ),
    ("servicing", {"gross_coupon": None}),
    ("kappa sigma", {"prepayment": Call("STANTON_MODEL"), **VOLATILITY}),
    (
        "kappa sigma intensity alpha beta",
        {"model": "stanton", "variables": None, "intensity": 0.6, **VOLATILITY},
    ),
    (
        "seed",
        {
            "history": [[*HISTORY[0], "borrowers"], *([*row, 500] for row in HISTORY[1:])],
            "bootstrap": 40,
            "alpha": 0.5,
        },
    ),
    ("group columns total", {"result": "money", "bonds": samples.HOLDINGS[:2]}),
    (
        "days window end confidence exact",
        PAST | {"benchmark": INDEX, "limits": [["figure", "max"], ["tracking_error", 1], ["var", 1]]},
    ),
    ("days window end confidence exact", PAST | {"benchmark": INDEX}),
    ("days window end", PAST),
    ("days window end count", {"name": "history", "curves": CURVES}),
    ("basis buckets", {"model": SLOPED, "limits": [["figure", "max"], ["bpv 10Y", 1]]}),
    ("spread_over", {"limits": [["figure", "max"], ["oas", 1]]}),
    ("refi_spread", {"closes": DAY_CLOSES, "prepayment": Call("GAIN_MODEL")}),
    (
        "fixings",
        {
            "closes": [DAY_CLOSES[0], *([day, FLOATER, 100, 1e6] for day, *_ in DAY_CLOSES[1:])],
            "trades": None,
            "fixings": FIXINGS,
        },
    ),
    ("fixings", {"closes": [DAY_CLOSES[0], [DAY_CLOSES[1][0], FLOATER, 100, 1e6]], "fixings": FIXINGS}),
    (
        "days exact fixings",
        {
            "closes": TESTED,
            "curves": CURVES,
            "window": 8,
            "start": "2025-04-02",
            "fixings": FIXINGS,
            "spreads": False,
        },
    ),
    ("name", {"part": "figures", "group": None, "name": "RD 4 01Oct56"}),
    ("problems", {"ids": [["name"], ["NYK 5 01Oct53"]]}),
    ("group", {"part": "groups"}),
    (
        "past_model",
        {
            "part": "market",
            "holdings": [samples.HOLDINGS[0], ["Trading", "NYK 1 01Oct50", 0, 80]],
            "model": Call("FHJM_CALIBRATE", samples.CURVE, samples.SWAPTIONS),
            "file": "illustrative",
        },
    ),
    ("monotone", {"depth": 3, "trees": 10}),
]

# Options that act by refusing: a setting that works, a valid value that stops it, and the reason that is given.
# A key is an option's name, or for one function alone that function's name and the option's.
EARLY = [
    PAST_CURVES[0],
    *([date.fromisoformat(day) - timedelta(9), *rates] for day, *rates in PAST_CURVES[1:]),
]
IN_KRONER = [[*DAY_CLOSES[0], "currency"], *([*row, "DKK"] for row in DAY_CLOSES[1:])]
REFUSED = {
    "MBS_HISTORY currency": ({"closes": IN_KRONER}, "EUR", "the curve is in EUR"),
    "MBS_RESULT currency": ({"closes": IN_KRONER}, "EUR", "the curve is in EUR"),
    "MBS_VAR_BACKTEST currency": ({"closes": IN_KRONER, "start": "2025-04-01"}, "EUR", "the curve is in EUR"),
    "max_age": ({"curves": EARLY}, 5, "max_age"),
    "missing": ({"ids": [["name"], ["RD 1 01Oct50"]], "missing": "name"}, "error", "is not in the data"),
    "bad_rows": ({"prices": [[-1], [99]], "bad_rows": "skip"}, "refuse", "prices 1 of 2"),
}


def evaluated(value):
    return call(value.name, *value.arguments(call)) if isinstance(value, Call) else value


def options_of(function):
    (parameter,) = [each for each in function.parameters if each.options]
    return parameter


def inputs(function, setting):
    """The example's arguments and options, by name, with those of the setting in their place."""
    names = [each.name for each in function.parameters]
    given = map(evaluated, function.example.args)
    arguments = dict.fromkeys(names) | dict(zip(names, given, strict=False))
    options = dict(entries(to_grid(arguments["options"])))
    for name, value in setting.items():
        value = evaluated(value)
        if name in arguments:
            arguments[name] = value
        else:
            options[name] = [value]
    return arguments, options


def result(function, arguments, options):
    rows = [[name, *cells] for name, cells in options.items()]
    found = function(*(arguments | {"options": rows}).values())
    return [cell for row in found for cell in row] if isinstance(found, list) else [found]


def failed(cells):
    return any(isinstance(cell, CellError) for cell in cells)


def differ(first, second):
    return first != [pytest.approx(cell, rel=1e-9) if type(cell) is float else cell for cell in second]


def values(described, default):
    if described.choices:
        return [choice for choice in described.choices if choice != default]
    hints = alternatives(described.hint)
    hints += [each for hint in hints if get_origin(hint) is tuple for each in alternatives(get_args(hint)[0])]
    near = [2 * default] if type(default) in (int, float) and default else []
    typed = [evaluated(value) for hint in hints for value in BY_TYPE.get(hint, [])]
    return [*VALUES.get(described.name, []), *near, *typed]


def settings(function, name):
    """Those that are meant for the option come first, and every other that fits the function last."""
    described = options_of(function).options.described()
    known = {*described, *(each.name for each in function.parameters)}
    fitting = [(name in names.split(), setting) for names, setting in SETTINGS if set(setting) <= known]
    choices = [
        {other: choice} for other, each in described.items() if other != name for choice in each.choices
    ]
    meant = [setting for is_meant, setting in fitting if is_meant]
    return [*meant, {}, *choices, *(setting for is_meant, setting in fitting if not is_meant)]


def witness(function, name, run):
    """A setting and a value with which the option changes the result, or None."""
    parameter = options_of(function)
    for setting in settings(function, name):
        arguments, options = inputs(function, setting)
        if failed(before := run(arguments, options)):
            continue
        default = None if name in options else getattr(parameter.default, name)
        for value in values(parameter.options.described()[name], default):
            if not failed(after := run(arguments, options | {name: [value]})) and differ(before, after):
                return setting, value
    return None


def is_refused(function, name, run):
    if not (listed := REFUSED.get(f"{function.name} {name}") or REFUSED.get(name)):
        return False
    setting, value, reason = listed
    options_of(function).options.read(to_grid([[name, value]]))  # it raises if the value is nonsense
    arguments, options = inputs(function, setting)
    messages = [
        cell.message for cell in run(arguments, options | {name: [value]}) if isinstance(cell, CellError)
    ]
    return not failed(run(arguments, options)) and any(reason in message for message in messages)


def idle_options(function):
    results = {}

    def run(arguments, options):
        if (key := repr((arguments, options))) not in results:
            results[key] = result(function, arguments, options)
        return results[key]

    described = options_of(function).options.described()
    return [
        name for name in described if not (is_refused(function, name, run) or witness(function, name, run))
    ]


@pytest.mark.parametrize(
    "function",
    [function for function in all_functions() if any(each.options for each in function.parameters)],
    ids=lambda function: function.name,
)
def test_each_option_changes_the_result_on_some_input(function):
    parameter = options_of(function)
    idle = [
        f"{name}, tried as {values(parameter.options.described()[name], getattr(parameter.default, name))}"
        for name in idle_options(function)
    ]
    assert not idle, (
        f"in {function.name} nothing showed an effect of: {'; '.join(idle)}. If those values do not suit the option, "
        "add one to VALUES. If it needs other arguments or options, add them to SETTINGS. If it has no effect, make it "
        "work; or refuse it, and add the reason to REFUSED"
    )


@dataclass(frozen=True)
class Toy(Options):
    used: float = option(1.0, "")
    sometimes: int = option(1, "")
    switch: Literal["off", "on"] = option("off", "")
    ignored: float = option(1.0, "")
    only_checked: float = option(1.0, "")


def test_the_search_finds_an_option_that_is_ignored_or_only_checked():
    def body(options):
        require(options.only_checked < 2, "only_checked must be below 2")
        return options.used + (options.switch == "on") * options.sometimes

    model = find_function("MONTHLY_MODEL")
    parameter = replace(options_of(model), reader=Whole(Toy.read), default=Toy(), options=Toy)
    toy = replace(model, parameters=(parameter,), body=body, example=Call("TOY"))
    assert idle_options(toy) == ["ignored", "only_checked"]
