import inspect
import math
import pickle
import pydoc
import subprocess
import sys
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_series_equal
from pytest import approx

import xlmbs
from tests.tables import hull_white
from xlmbs import XlmbsError, call
from xlmbs.cells.options import entries
from xlmbs.cells.results import Vector
from xlmbs.cells.values import to_grid
from xlmbs.functions import all_functions, find_function, samples
from xlmbs.hosts.python.keywords import form_of

EVERY_FUNCTION = pytest.mark.parametrize("function", all_functions(), ids=lambda function: function.name)
DAY = "2025-04-07"
CURVE, MODEL = call("CURVE_BUILD", DAY, 0.03), hull_white()
NAMES, PRICES = ["NYK 4 01Oct38", "RD 1 01Oct50", "NDA 5 01Oct41"], [100.4, 78.0, 102.0]
BOOK = pd.DataFrame(
    {"name": NAMES, "price": PRICES, "nominal": [1e6, 2e6, 3e6]}, pd.Index([*"cab"], name="id")
)
BAD = BOOK.assign(name=[NAMES[0], "no bond", NAMES[2]])


@cache
def example(function):
    arguments = function.example.arguments(call)
    return arguments, call(function.name, *arguments)


def comparable(value):
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return "" if pd.isna(value) else value


def assert_same(found, cells):
    """Every cell of the sheet's result is there in its order, as a value or as a label."""
    expected = [[*map(comparable, row)] for row in (cells if isinstance(cells, list) else [[cells]])]
    if isinstance(found, pd.Series):
        assert [*map(comparable, found)] == [cell for row in expected for cell in row]
        return
    if isinstance(found, pd.DataFrame):
        rows = found.reset_index() if found.index.name == "name" else found
        header = [list(found.columns)] * (len(expected) - len(found))
        found = [*header, *rows.itertuples(index=False)]
    assert [[*map(comparable, row)] for row in (found if isinstance(found, list) else [[found]])] == expected


def as_keywords(function, arguments):
    form, keywords = form_of(function), {}
    for argument, value in zip(form.arguments, arguments, strict=False):
        if argument.name == "options":
            spelt = {option.declared: option.name for option in form.options}
            keywords |= {spelt[key]: cells for key, cells in entries(to_grid(value))}
        else:
            keywords[argument.name] = value
    return keywords


def as_pandas(value):
    if not isinstance(value, list) or not isinstance(value[0], list) or len(value) == 1:
        return value
    if len(value[0]) == 1:
        return pd.Series([cell for (cell,) in value])
    has_header = all(isinstance(cell, str) for cell in value[0])
    return pd.DataFrame(value[1:], columns=value[0]) if has_header else pd.DataFrame(value)


@EVERY_FUNCTION
def test_it_gives_what_call_gives_by_position_by_name_and_from_pandas(function):
    arguments, expected = example(function)
    python = getattr(xlmbs, function.name.lower())
    framed = [*map(as_pandas, arguments)]
    assert_same(python(*arguments), expected)
    assert_same(python(**as_keywords(function, framed)), expected)
    if any(isinstance(each, pd.DataFrame | pd.Series) for each in framed):
        assert call(function.name, *framed) == expected


@EVERY_FUNCTION
def test_its_result_has_the_type_that_editors_are_told(function):
    arguments, form = example(function)[0], form_of(function)
    is_vector = isinstance(function.run(arguments)[1], Vector)
    assert not is_vector or form.spills or form.returns == "Any", (
        "a function that returns as_vector is annotated -> Vector"
    )
    found = type(getattr(xlmbs, form.name)(*arguments)).__name__
    assert form.returns == "Any" or found in (
        form.returns.rpartition(".")[2],
        *["Series", "DataFrame"] * form.spills,
    )


def is_by_bond(function):
    form = form_of(function)
    return (form.spills or form.returns == "pd.DataFrame") and function.signature.partition("(")[
        2
    ].startswith("bonds,")


@pytest.mark.parametrize(
    "function", [*filter(is_by_bond, all_functions())], ids=lambda function: function.name
)
def test_a_result_by_bond_keeps_the_index(function):
    bonds, *others = example(function)[0]
    bonds = pd.Series([bonds] * 2) if isinstance(bonds, str) else as_pandas(bonds)
    bonds.index = [f"bond {at}" for at in range(len(bonds))]
    found = getattr(xlmbs, function.name.lower())(bonds, *others)
    kept = [label for label in found.index.unique() if label != "total"]
    assert kept == list(bonds.index), "hand the result of by_row to as_table, as_blocks or as_vector"


@EVERY_FUNCTION
def test_help_names_every_argument_and_option(function):
    python = getattr(xlmbs, function.name.lower())
    names, shown = list(inspect.signature(python).parameters), pydoc.render_doc(python)
    options = [name for each in function.parameters if each.options for name in each.options.described()]
    assert len(names) - form_of(function).can_fail_by_row == len(function.parameters) + len(options)
    assert all(f"{name}: " in python.__doc__ for name in names) and function.summary[:30] in shown
    assert pickle.loads(pickle.dumps(python)) is python and python.__name__ in dir(xlmbs)


def test_options_come_as_keywords_text_or_a_dict_and_never_twice():
    expected = call("MBS_OAS", NAMES[0], 101, MODEL, None, "price=dirty; speed=2; prepayments=0.1, 0.2")
    shares = np.array([0.1, 0.2])
    for options, keywords in [
        (None, {"price_type": "dirty", "speed": 2, "prepayments": pd.Series(shares), "engine": None}),
        ("price=dirty; speed=2", {"prepayments": shares}),
        ({"price": "dirty", "prepayments": [0.1, 0.2]}, {"speed": 2}),
        (pd.DataFrame({"option": ["price", "speed"], "value": ["dirty", 2]}), {"prepayments": (0.1, 0.2)}),
    ]:
        assert xlmbs.mbs_oas(NAMES[0], 101, MODEL, options=options, **keywords) == expected
    with pytest.raises(XlmbsError, match="speed is given twice"):
        xlmbs.mbs_price(NAMES[0], MODEL, options="speed=2", speed=1)


def test_a_wrong_call_is_refused_as_python_would():
    with pytest.raises(TypeError, match=r"mbs_price\(\): unknown keyword 'sped'. Did you mean speed"):
        xlmbs.mbs_price(NAMES[0], MODEL, sped=2)
    with pytest.raises(TypeError, match=r"mbs_price\(\): missing a required argument: 'model'"):
        xlmbs.mbs_price(NAMES[0])
    with pytest.raises(ValueError, match="errors must be"):
        xlmbs.mbs_price(NAMES, MODEL, errors="ignore")
    with pytest.raises(XlmbsError, match="MBS_PRICE: bonds: found a set"):
        xlmbs.mbs_price(set(NAMES), MODEL)
    assert not hasattr(xlmbs, "mbs_prise") and not hasattr(xlmbs, "MBS_PRICE")


@cache
def spreads():
    return [call("MBS_OAS", name, price, MODEL) for name, price in zip(NAMES, PRICES, strict=True)]


@given(st.permutations(range(3)), st.permutations(range(3)))
def test_a_series_is_matched_to_the_bonds_by_its_labels(bond_order, price_order):
    book, prices = BOOK.iloc[bond_order], BOOK.price.iloc[price_order]
    expected = [spreads()[at] for at in bond_order]
    assert_series_equal(xlmbs.mbs_oas(book, prices, MODEL), pd.Series(expected, book.index, name="mbs_oas"))
    assert call("MBS_OAS", book, prices, MODEL) == [[each] for each in expected]
    by_name = xlmbs.mbs_oas(list(book.name), prices.set_axis(BOOK.name.iloc[price_order]), MODEL)
    assert by_name.to_dict() == dict(zip(NAMES, spreads(), strict=True))


def test_labels_that_cannot_be_matched_are_refused():
    with pytest.raises(XlmbsError, match=r"price: it has no label 'c'.*to_numpy"):
        xlmbs.mbs_oas(BOOK, pd.Series(PRICES), MODEL)
    with pytest.raises(XlmbsError, match="price: it has no label 'a'"):
        xlmbs.mbs_oas(BOOK, BOOK.price[:1], MODEL)
    with pytest.raises(XlmbsError, match="price: its labels repeat"):
        xlmbs.mbs_oas(BOOK, pd.Series(PRICES, [*"cca"]), MODEL)


@pytest.mark.parametrize(
    "index",
    [[7, 3, 5], [*"aab"], pd.date_range(DAY, periods=3), pd.MultiIndex.from_arrays([[*"xxy"], [1, 2, 1]])],
)
def test_any_index_is_kept(index):
    book = BOOK.set_axis(index)
    found = xlmbs.mbs_figures(book, book.price, MODEL, figures=["oas"])
    assert_frame_equal(found, pd.DataFrame({"oas": spreads()}, book.index))


def test_bonds_may_be_the_index_or_lie_under_titles():
    for book in (BOOK.set_index("name"), BOOK.set_index("name").rename_axis(None)):
        assert xlmbs.mbs_oas(book, book.price, MODEL).to_dict() == dict(zip(NAMES, spreads(), strict=True))
    titled = pd.DataFrame(
        [["Our book", None], ["name", "pool_factor"], [NAMES[0], 1], [NAMES[1], 1]], [*"wxyz"]
    )
    assert xlmbs.mbs_oas(titled, PRICES[:2], MODEL).dropna().to_dict() == {
        "y": spreads()[0],
        "z": spreads()[1],
    }


def test_the_result_is_a_table_whenever_an_argument_is_however_short():
    assert isinstance(xlmbs.mbs_price(NAMES[0], MODEL), float)
    assert xlmbs.mbs_oas(BOOK[:1], BOOK.price[:1], MODEL).to_dict() == {"c": spreads()[0]}
    assert xlmbs.mbs_oas(NAMES[:1], PRICES[0], MODEL).to_dict() == {0: spreads()[0]}
    assert list(xlmbs.curve_df(CURVE, [1])) == approx([math.exp(-0.03)])
    for bond in (NAMES[0], BOOK[:1]):
        assert list(xlmbs.mbs_price(bond, MODEL, oas=[0, 25]).index) == [0, 1]
    assert list(xlmbs.mbs_price(NAMES[0], MODEL, oas=pd.Series([0, 25], ["low", "high"])).index) == [
        "low",
        "high",
    ]


def test_several_rows_a_bond_repeat_its_label_and_a_total_has_its_own():
    flows = xlmbs.mbs_cashflows(BOOK, MODEL)
    assert flows.groupby(level="id").name.first().to_dict() == BOOK.name.to_dict()
    assert [flows[name].dtype.kind for name in ("date", "interest")] == ["M", "f"]
    portfolio = xlmbs.mbs_portfolio(BOOK, MODEL, figures="oas")
    assert portfolio.nominal.to_dict() == {"c": 1e6, "a": 2e6, "b": 3e6, "total": 6e6}
    assert list(xlmbs.mbs_scenarios(BOOK, BOOK.price, MODEL, scenarios=range(-50, 51, 100))) == [-50, 50]
    assert xlmbs.hw_tree(MODEL, 2).step.dtype == "int64"


def test_each_of_several_series_beside_the_bonds_is_matched():
    later = call("HW_MODEL", call("CURVE_BUILD", "2025-04-22", 0.031), 0.05, 0.008)
    found = xlmbs.mbs_explain(BOOK, BOOK.price[::-1], MODEL, BOOK.price.sort_values() + 1, later)
    assert_same(found, call("MBS_EXPLAIN", NAMES, PRICES, MODEL, [price + 1 for price in PRICES], later))


def test_a_function_that_gives_one_value_or_a_table_gives_a_float_or_a_dataframe():
    prices = pd.Series({"NYK 3.5 01Oct56": 95.6, "NYK 4 01Oct56": 99.0})
    spread = xlmbs.refi_spread(prices.index, prices, CURVE)
    table = xlmbs.refi_spread(prices.index, prices, CURVE, result="bonds")
    assert isinstance(spread, float) and spread == approx(table.spread[table.used].mean())
    assert table.index.equals(prices.index)


def test_bonds_that_are_looked_up_keep_the_index_of_their_ids():
    isin, bonds = example(find_function("MBS_LOOKUP"))[0]
    handle, bonds = call("MBS_LOOKUP", isin, bonds), as_pandas(bonds)
    assert xlmbs.mbs_lookup(isin, bonds).text == handle
    assert xlmbs.mbs_lookup(pd.Series(isin, ["x", "y"]), bonds).to_dict() == {"x": handle, "y": handle}
    positions = pd.DataFrame({"isin": isin, "nominal": [1e6, 2e6]}, [7, 3])
    assert xlmbs.mbs_lookup(positions, bonds).name.to_dict() == {7: handle, 3: handle}


def test_numbers_broadcast_under_their_labels():
    years = pd.DataFrame([[1, 2], [3, 4]], ["near", "far"], ["x", "y"])
    assert_frame_equal(xlmbs.curve_df(CURVE, years), np.exp(-0.03 * years))
    curves = xlmbs.curve_build(DAY, 0.03, None), xlmbs.curve_build(DAY, 0.01)
    found = xlmbs.curve_df(pd.DataFrame([curves], columns=["high", "low"]), years.x)
    assert_frame_equal(found, pd.DataFrame({"high": np.exp(-0.03 * years.x), "low": np.exp(-0.01 * years.x)}))
    days = pd.date_range("2026-04-07", periods=2, freq="365D", unit="ns")
    expected = approx([math.exp(-0.03), math.exp(-0.06)])
    for when in (days, days.to_numpy(), days.tz_localize("Europe/Copenhagen"), list(days), days.array):
        assert list(xlmbs.curve_df(CURVE, when)) == expected
    assert xlmbs.curve_df(CURVE, days).index.equals(days)
    assert [each for (each,) in call("CURVE_DF", CURVE, days.to_numpy())] == expected


def test_an_index_of_dates_or_tenors_is_part_of_the_table():
    history = as_pandas(samples.CURVE_HISTORY).astype({"date": "datetime64[ns]"}).set_index("date")
    for each in (history, history.rename_axis(None), history.reset_index().set_index("date", drop=False)):
        assert_same(xlmbs.rates_pca(each), call("RATES_PCA", samples.CURVE_HISTORY))
    matrix = as_pandas(samples.SWAPTIONS).set_index("expiry")
    in_years = pd.DataFrame(matrix.to_numpy(), [1, 5, 10], [2, 5, 10])
    expected = xlmbs.hw_calibrate(CURVE, samples.SWAPTIONS).parts["sigma"]
    for each in (matrix, matrix.rename_axis(None), in_years):
        assert_frame_equal(xlmbs.hw_calibrate(CURVE, each).parts["sigma"], expected)
    shifted = call("CURVE_SHIFT", CURVE, [["2Y", 10], ["10Y", 20]])
    for shift in (pd.Series({"2Y": 10, "10Y": 20}), {"2Y": 10, "10Y": 20}):
        assert xlmbs.curve_shift(CURVE, shift) == shifted


def test_units_and_kinds_of_price_in_names_are_read_as_in_a_sheet():
    quotes = {"type": ["swap", "swap"], "tenor": ["2Y", "10Y"], "rate (bp)": [210, 260]}
    for each in (quotes, pd.DataFrame(quotes)):
        assert xlmbs.swap_rate(xlmbs.curve_build(DAY, each), 0, "10Y") == approx(0.026)
    in_percent = xlmbs.mbs_price(NAMES[0], MODEL, oas=pd.Series([0.25, 0.5], name="oas (%)"))
    assert list(in_percent) == approx(list(xlmbs.mbs_price(NAMES[0], MODEL, oas=[25, 50])))
    dirty = BOOK.price.rename("Dirty price")
    with pytest.raises(XlmbsError, match="headed dirty; give the option price_type=dirty"):
        xlmbs.mbs_oas(BOOK, dirty, MODEL)
    assert_same(
        xlmbs.mbs_oas(BOOK, dirty, MODEL, price_type="dirty"),
        call("MBS_OAS", NAMES, PRICES, MODEL, None, "price=dirty"),
    )
    assert xlmbs.mbs_bond(np.float32(0.04), pd.Timestamp("2056-10-01")) == call(
        "MBS_BOND", 0.04, "2056-10-01"
    )


def test_missing_values_are_blanks():
    book = BOOK.assign(pool_factor=[np.nan, 1, 1], io_until=pd.NaT, age_terms=pd.array([None] * 3, "Int64"))
    assert list(xlmbs.mbs_oas(book, book.price, MODEL, np.nan, speed=np.nan)) == spreads()
    assert call("MBS_OAS", book, book.price, MODEL, pd.NA) == [[each] for each in spreads()]
    padded = BOOK.reindex([*"cxaby"])
    expected = pd.Series(spreads(), BOOK.index, name="mbs_oas").reindex(padded.index)
    assert_series_equal(xlmbs.mbs_oas(padded, padded.price, MODEL), expected)
    with pytest.raises(XlmbsError, match=r"at 'a': .*price.*blank"):
        xlmbs.mbs_oas(BOOK, BOOK.price.where(BOOK.price > 100), MODEL)


def test_call_still_takes_a_bare_nan_for_an_error_and_gives_plain_values():
    with pytest.raises(XlmbsError, match="#NUM!"):
        call("CURVE_DF", CURVE, math.nan)
    assert type(call("MBS_FIGURES", BOOK, BOOK.price, MODEL, None, "oas")) is list
    assert type(call("CURVE_BUILD", pd.Timestamp(DAY), 0.03)) is str


def test_a_path_is_read_as_a_table_unless_the_function_opens_files(tmp_path):
    (tmp_path / "book.csv").write_text("Navn;Kurs\nNYK 4 01Oct38;100,4\nRD 1 01Oct50;78\n")
    assert list(xlmbs.mbs_oas(tmp_path / "book.csv", PRICES[:2], MODEL)) == spreads()[:2]
    with pytest.raises(XlmbsError, match=r"MBS_PRICE: bonds: .*none\.csv"):
        xlmbs.mbs_price(tmp_path / "none.csv", MODEL)
    (text, *_), expected = example(find_function("CK94_SCHEDULE"))
    (tmp_path / "ck94.xml").write_text(text)
    assert xlmbs.ck94_schedule(tmp_path / "ck94.xml") == expected


@pytest.mark.parametrize("rows", [slice(None), slice(1, 2)], ids=["among others", "alone"])
@pytest.mark.parametrize("name", ["mbs_oas", "mbs_figures", "mbs_horizon"])
def test_a_bad_row_raises_with_its_label_or_gives_nan_on_request(name, rows):
    book, function = BAD[rows], getattr(xlmbs, name)
    with pytest.raises(XlmbsError, match=rf"^at 'a': {name.upper()}: .*no bond") as raised:
        function(book, book.price, MODEL)
    found = function(book, book.price, MODEL, errors="coerce")
    assert set(pd.DataFrame(found).dropna().index) == set(book.index) - {"a"} and "a" in found.index
    assert found.attrs["errors"] == {"a": raised.value.message.removeprefix("at 'a': ")}


def test_a_failure_of_the_whole_call_raises_even_on_that_request():
    with pytest.raises(XlmbsError, match="model"):
        xlmbs.mbs_price(BOOK, CURVE, errors="coerce")
    with pytest.raises(XlmbsError, match="curve"):
        xlmbs.curve_df(MODEL, [1, 2], errors="coerce")
    found = xlmbs.curve_df(CURVE, pd.Series(["1Y", "soon"], ["good", "bad"]), errors="coerce")
    assert list(found.isna()) == [False, True] and list(found.attrs["errors"]) == ["bad"]


def test_a_handle_is_its_text_and_prints_as_its_label():
    text = call("HW_CALIBRATE", CURVE, samples.SWAPTIONS)
    handle, label = xlmbs.hw_calibrate(CURVE, samples.SWAPTIONS), text.partition(" |")[0]
    assert handle == text == f"{handle}" == handle.text and type(handle.text) is str
    assert repr(handle) == str(handle) == handle.label == label
    assert repr(pickle.loads(pickle.dumps(handle))) == repr(xlmbs.Handle(f" {text}\n")) == label
    assert_same(handle.parts["errors"], call("XLMBS_SHOW", text, "errors"))
    assert handle.parts["fit"].value["quotes"] == 9
    with pytest.raises(XlmbsError, match="damaged"):
        xlmbs.Handle(text[:-3])
    bonds = xlmbs.mbs_bond(pd.Series([0.03, 0.04], ["x", "y"]), "2028-10-01")
    assert "xlmbs1" not in repr(bonds) and list(xlmbs.mbs_price(bonds, MODEL).index) == ["x", "y"]


def test_a_list_of_warnings_has_no_header():
    arguments, text = example(find_function("PROBIT_FIT"))
    warnings = xlmbs.probit_fit(*arguments).parts["warnings"]
    assert list(warnings[0]) == list(np.ravel(call("XLMBS_SHOW", text, "warnings")))


def test_pandas_and_the_compiler_are_loaded_only_when_used():
    script = (
        "import sys, xlmbs\n"
        "from xlmbs import market\n"
        "hasattr(xlmbs, '__wrapped__')\n"
        "assert not {'numba', 'pandas', 'xlmbs.functions'} & set(sys.modules)\n"
        "model = xlmbs.hw_model(xlmbs.curve_build('2025-04-07', 0.03), 0.05, 0.008)\n"
        "assert xlmbs.mbs_price('NYK 4 01Oct38', model, oas=25) > 90 and 'pandas' not in sys.modules\n"
        "assert xlmbs.mbs_price(['NYK 4 01Oct38'], model).size == 1 and 'pandas' in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=600)
