import copy
import importlib.util
import random
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fitting.prepayment import panels
from tests.fitting.prepayment.panels import columns, notice, part, term
from xlmbs import XlmbsError, call

TERMS = 14
PANEL = panels.probit_panel(6, TERMS)
HISTORY, CURVES = panels.probit_history(PANEL), panels.flat_curves(TERMS)
VOLATILITY = "kappa=0.03; sigma=0.007"
BOOSTED = pytest.param(
    "model=boosted; trees=20",
    marks=pytest.mark.skipif(not importlib.util.find_spec("catboost"), reason="needs the extra boost"),
)


def predicted(history=HISTORY, curves=CURVES, bonds=None, model=None, options=None):
    return call("PREPAY_PREDICT", history, curves, bonds, model, options)


@pytest.mark.parametrize("outcome", ["prepaid_share", "prepaid_amount"])
@pytest.mark.parametrize(("column", "when"), [("pool_factor", "before"), ("after", "after")])
def test_variables_match_an_independent_simulation(outcome, column, when):
    history = panels.probit_history(PANEL, outcome, column)
    if when == "after":
        history = [[*history[0], "max_outstanding"], *([*row, 1e9] for row in history[1:])]
    found = columns(predicted(history, options=f"outstanding={when}"))
    for name in ("prepaid_share", "pool_factor", "average_prepayment", "years_left"):
        assert found[name] == pytest.approx(PANEL[name].T.ravel(), abs=1e-12)
    # The simulation takes all quarters to be equally long, which is worth up to 0.2bp of yield.
    assert found["gain"] == pytest.approx(PANEL["gain"].T.ravel(), abs=3e-4)


def test_the_gain_is_that_of_refi_rate_and_refi_gain_at_the_spread_then():
    name, day = "RD 5 01Oct29 IO", notice(3)
    curve = call(
        "CURVE_BUILD", day, [["type", "tenor", "rate"], ["swap", "2Y", 0.02], ["swap", "30Y", 0.035]]
    )
    history = [["bond", "term", "outstanding", "prepaid_share"], [name, term(3), 5, 0.1]]
    curves = [["curve", "refi_spread"], [curve, 60], [call("CURVE_BUILD", day + timedelta(1), 0.09), 300]]
    found = columns(predicted(history, curves, model=call("PROBIT_MODEL", "D")))
    assert found["gain"] == pytest.approx(
        call("REFI_GAIN", 0.05, call("REFI_RATE", name, curve, "refi_spread=60"), 29)
    )
    assert [found[each][0] for each in ("io", "issuer", "q1", "q2", "q3")] == [1, 1, 0, 0, 0]


def test_the_column_io_gives_the_bond_its_interest_only_years():
    def share(column, value):
        history = [["coupon", "maturity", column, "term", "prepaid_amount", "outstanding"]]
        return predicted([*history, [0.05, term(119), value, term(0), 10, 100]])[1][1]

    assert share("io", "IO") == share("io_until", term(39)) == 0.1 < share("io", False)


def test_the_pool_factor_is_over_the_maximum_so_far():
    rows = [[term(k), amount, 0.0, 0.01] for k, amount in enumerate([50, 100, 80, 200, 150])]
    table = predicted(
        [["term", "outstanding", "prepaid_share", "gain"], *rows], None, model=call("PROBIT_MODEL", "A")
    )
    assert columns(table)["pool_factor"] == pytest.approx([1, 1, 0.8, 1, 0.75])


def test_row_order_a_bond_table_and_ready_made_variables_change_nothing():
    expected = predicted()
    shuffled = random.Random(0).sample(HISTORY[1:], len(HISTORY) - 1)
    assert sorted(predicted([HISTORY[0], *shuffled])[1:]) == expected[1:]
    bonds = [["isin", "coupon", "maturity"], *(row[:3] for row in HISTORY[1::TERMS])]
    assert predicted([[row[0], *row[3:]] for row in HISTORY], bonds=bonds) == expected
    assert predicted(expected, None) == expected


def test_a_slip_of_case_or_spacing_does_not_start_a_new_pool():
    history = [
        HISTORY[0],
        *(["My bond" if n < 5 else "MY  bond", *row[1:]] for n, row in enumerate(HISTORY[1:10])),
    ]
    assert [row[1:] for row in predicted(history)] == [row[1:] for row in predicted()[:10]]


def test_bonds_without_names_are_fitted_only_to_ready_made_variables():
    table = predicted()
    history = [["outstanding", *table[0][1:6]], *([1e9 - n, *row[1:6]] for n, row in enumerate(table[1:]))]
    assert part(call("PROBIT_FIT", history, None, None, "gain"), "fit")["observations"] == 6 * TERMS
    for arguments in [
        ("PROBIT_FIT", history, None, None, "gain, pool_factor"),
        ("PREPAY_BACKTEST", history, None, None, None, "variables=gain"),
    ]:
        with pytest.raises(XlmbsError, match="rows 2 and 16 have the same term; add the column bond"):
            call(*arguments)


@pytest.mark.parametrize("outcome", ["prepaid_share", "prepaid_amount"])
def test_early_terms_without_figures_still_burn_a_pool_out(outcome):
    full = panels.probit_history(PANEL, outcome)
    blank = [full[0], *([*row[:4], None, None] if row[3] < term(8) else row for row in full[1:])]
    cut = [row for row in blank if row[4]]
    options = f"{VOLATILITY}; start={term(8)}; weights=outstanding; bootstrap=0; intensity=0.6"
    of_full, of_blank, of_cut = (
        call("STANTON_FIT", each, CURVES, None, options) for each in (full, blank, cut)
    )
    assert of_blank == of_full != of_cut
    critical = columns(predicted(model=of_full, options=VOLATILITY))["critical_cost"]
    assert part(of_cut, "fit")["bonds_starting_with_gain"] == np.count_nonzero(critical[8::TERMS]) > 0


def changed_after(number, history, curves, seed):
    """All that was not known on the notice date of a term, changed: its own prepayment too."""
    draw, history, curves = random.Random(seed).uniform, copy.deepcopy(history), copy.deepcopy(curves)
    for row in history[1:]:
        if row[3] >= term(number):
            row[5] *= draw(0, 1)
        if row[3] > term(number):
            row[4] *= draw(1, 5)
    later = [[notice(number) + timedelta(1), 0.01, 40, 0.004]]
    for row in curves[1:]:
        if row[0] > notice(number):
            row[1:] = draw(0, 0.05), draw(20, 200), draw(0.002, 0.01)
    return history, curves + later


WITH_SERIES = [
    [*CURVES[0], "refi_spread", "sigma"],
    *([*row, 60 + 3 * n, 0.007] for n, row in enumerate(CURVES[1:])),
]


@settings(max_examples=12)
@given(st.integers(0, TERMS - 2), st.integers(0, 99), st.sampled_from(["prepaid_share", "prepaid_amount"]))
@pytest.mark.parametrize("model", [("PROBIT_MODEL", "D"), ("STANTON_MODEL",)])
def test_later_data_cannot_change_a_terms_variables_or_forecast(model, number, seed, outcome):
    data, model = (panels.probit_history(PANEL, outcome)[: 1 + 2 * TERMS], WITH_SERIES), call(*model)
    one, other = (
        predicted(*each, None, model, "kappa=0.03") for each in (data, changed_after(number, *data, seed))
    )

    def forecasts(table, is_wanted):
        return [row[3:] for row in table[1:] if is_wanted(row[1])]

    assert forecasts(one, term(number).__ge__) == forecasts(other, term(number).__ge__)
    assert forecasts(one, term(number).__lt__) != forecasts(other, term(number).__lt__)


@pytest.mark.parametrize("options", ["model=probit", "model=stanton; kappa=0.03", BOOSTED])
def test_later_data_cannot_change_a_backtests_model_or_its_next_forecast(options):
    data = HISTORY, WITH_SERIES
    one, other = (
        call("PREPAY_BACKTEST", *each, None, term(9), options) for each in (data, changed_after(10, *data, 0))
    )
    assert part(one, "parameters") == part(other, "parameters") and part(one, "fit") == part(other, "fit")
    first, second = (columns(call("XLMBS_SHOW", fit, "by_term")) for fit in (one, other))
    assert (first["predicted"][0], first["naive"][0]) == (second["predicted"][0], second["naive"][0])
    assert first["actual"][0] != second["actual"][0] and first["predicted"][1] != second["predicted"][1]


def test_backtest_errors_by_term_and_bond():
    fit = call("PREPAY_BACKTEST", HISTORY, CURVES, None, term(8))
    assert part(fit, "coefficients") == part(
        call("PROBIT_FIT", HISTORY, CURVES, None, None, f"end={term(8)}"), "coefficients"
    )
    actual = PANEL["prepaid_share"]
    model = columns(predicted(model=fit))["predicted"].reshape(6, TERMS).T[9:] - actual[9:]
    naive = actual[8:-1] - actual[9:]
    assert part(fit, "backtest")["rmse"][:2] == pytest.approx(
        [np.sqrt(np.mean(e**2)) for e in (model, naive)]
    )
    assert part(fit, "backtest")["bias"][:2] == pytest.approx([model.mean(), naive.mean()])
    for name, axis in (("by_term", 1), ("by_bond", 0)):
        table = columns(call("XLMBS_SHOW", fit, name))
        assert table["rmse"] == pytest.approx(np.sqrt(np.mean(model**2, axis)), abs=1e-6)
        assert table["naive_rmse"] == pytest.approx(np.sqrt(np.mean(naive**2, axis)), abs=1e-6)
    assert part(call("PREPAY_BACKTEST", HISTORY, CURVES), "fit")["last_term"] == str(term(6))


def test_a_fit_prices_at_its_last_spread_unless_told():
    spreads = [part(call("PROBIT_FIT", HISTORY, WITH_SERIES, None, None, options), "parameters")["refi_spread"]
               for options in (None, f"end={term(10)}", "refi_spread=45")]  # fmt: skip
    assert spreads == pytest.approx([99, 90, 45])


def test_a_blank_last_prepayment_is_forecast_and_not_fitted():
    history = edited(TERMS, 5, None)
    assert predicted(history)[TERMS][2:4] == ["", predicted()[TERMS][3]]
    assert part(call("PROBIT_FIT", history, CURVES), "fit")["observations"] == 6 * TERMS - 1


def test_the_last_term_of_a_bond_is_left_out():
    history = [HISTORY[0], *(["B", 0.05, term(2), term(k), 3 - k, 0.0] for k in range(3))]
    for model in (None, call("STANTON_MODEL")):
        assert [row[1] for row in predicted(history, model=model, options=VOLATILITY)[1:]] == [
            term(0),
            term(1),
        ]


def edited(row, column, value):
    history = copy.deepcopy(HISTORY)
    history[row][column] = value
    return history


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([HISTORY[:3] + HISTORY[4:], CURVES], "B0: 2000-10-01 is not the term after 2000-04-01"),
        ([[*HISTORY, HISTORY[2]], CURVES], "rows 3 and 86 have the same bond and term"),
        ([edited(2, 3, "2000-04-20"), CURVES], "B0: 2000-04-20 is not a term"),
        ([edited(2, 5, 12), CURVES], "row 3, column prepaid_share: found 12, but need a share"),
        ([edited(2, 5, None), CURVES], "row 3: the prepayment is blank"),
        ([edited(2, 5, "#N/A"), CURVES], "row 3, column prepaid_share: found the error"),
        ([edited(2, 4, None), CURVES], "row 3, column outstanding: it is blank"),
        ([edited(2, 4, -1), CURVES], "row 3, column outstanding: found -1"),
        ([edited(2, 1, 0.07), CURVES], "B0: its rows differ in the column coupon"),
        ([edited(0, 1, "x"), CURVES], "B0: need its terms"),
        ([edited(0, 5, "x"), CURVES], "need a table with the headers"),
        (
            [[[*HISTORY[0][:5], "prepaid_amount"], [*HISTORY[1][:5], 2e9]], CURVES],
            "row 2: prepaid_amount is more",
        ),
        ([HISTORY, None], "need curves, or ready-made columns"),
        ([HISTORY, CURVES[:4] + CURVES[5:]], "row 5: curves has no curve on the notice date 2000-07-31"),
        ([HISTORY, CURVES, "NYK 4 01Oct56"], "B0: bonds must have one row with this name"),
        ([HISTORY, CURVES, None, None, "start=2030-01-01"], "no term from 2030-01-01"),
        ([HISTORY, CURVES, None, None, "weights=size"], "need the column size"),
        ([HISTORY, CURVES, None, "B, io"], "io is the same in every row"),
    ],
)
def test_a_bad_history_is_refused_with_its_place(arguments, message):
    with pytest.raises(XlmbsError, match=message):
        call("PROBIT_FIT", *arguments)


def test_a_backtest_refuses_options_of_other_models_and_an_empty_side():
    with pytest.raises(XlmbsError, match="trees cannot be used with model=probit"):
        call("PREPAY_BACKTEST", HISTORY, CURVES, None, None, "trees=5")
    with pytest.raises(XlmbsError, match="no term from 2030-01-02"):
        call("PREPAY_BACKTEST", HISTORY, CURVES, None, "2030-01-01")


@given(
    st.integers(0, 8),
    st.integers(0, 5),
    st.sampled_from([None, 0, -1, 1, 1e300, True, "x", "#REF!", "2000-01-01", "2100-01-01", "5%"]),
    st.sampled_from(["PROBIT_FIT", "PREPAY_PREDICT", "STANTON_COSTS", "PREPAY_BACKTEST"]),
    st.sampled_from(["before", "after"]),
)
def test_no_cell_causes_an_internal_error(row, column, value, name, when):
    options = f"outstanding={when}" + f"; {VOLATILITY}; result=bonds" * (name == "STANTON_COSTS")
    try:
        call(name, edited(row, column, value)[: TERMS + 1], CURVES, None, None, options)
    except XlmbsError as error:
        assert "internal error" not in error.message
