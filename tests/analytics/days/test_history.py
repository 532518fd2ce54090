"""MBS_HISTORY against the functions of one day, and MBS_RELATIVE against pandas."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from tests.small_desk import CALLABLE, CURVES, DAYS, OPTIONS, closes, model
from tests.tables import records
from xlmbs import CellError, XlmbsError, call
from xlmbs.cells.files.writing import write_table
from xlmbs.cells.values import to_grid
from xlmbs.cli import app
from xlmbs.functions.samples import SWAPTIONS
from xlmbs.hosts.desk.adding import _here


def test_each_close_has_the_figures_of_its_own_day():
    table = [
        closes()[0],
        *reversed(closes(drawings=None)[1:9]),
        ["2025-04-04", CALLABLE, 103],
        [DAYS[0], "nonsense", 99],
    ]
    header, *rows, without_curve, unread = call("MBS_HISTORY", table, CURVES, None, "oas, bpv", OPTIONS)
    assert header == ["date", "name", "oas", "bpv"]
    for (day, name, price, *_), row in zip(table[1:], rows, strict=False):
        expected = call("MBS_FIGURES", name, price or "model", model(day), None, "oas, bpv")[1]
        assert row == pytest.approx([day, name, *expected])
    assert "nothing for this date" in without_curve[2].message
    assert unread[1] == "nonsense" and isinstance(unread[2], CellError)


def test_quotes_volatilities_and_the_refinancing_spread_may_come_by_date():
    quotes = [["type", "tenor", "rate"], ["swap", "2Y", 0.022], ["swap", "10Y", 0.026]]
    curves = [["date", *quotes[0], "refi_spread"], *([DAYS[0], *row, 140] for row in quotes[1:])]
    vols = [["date", *SWAPTIONS[0]], *([DAYS[0], *row] for row in SWAPTIONS[1:])]
    table, gain = [["date", "name", "price"], [DAYS[0], CALLABLE, 103]], call("GAIN_MODEL")
    found = call("MBS_HISTORY", table, curves, gain, "oas", "kappa=0.03; refi_spread=curves", vols)[1][2]
    rates = call("HW_CALIBRATE", call("CURVE_BUILD", DAYS[0], quotes), SWAPTIONS, "kappa=0.03")
    assert found == pytest.approx(call("MBS_OAS", CALLABLE, 103, rates, call("GAIN_MODEL", 140)))
    with pytest.raises(XlmbsError, match="give the option sigma"):
        call("MBS_HISTORY", table, curves, gain, "oas", "kappa=0.03")


def test_the_smooth_spread_does_not_jump_when_the_open_bond_has_no_close():
    curves = [CURVES[0], *([day, *CURVES[1][1:]] for day in DAYS)]
    prices = {"NYK 4 01Oct56": 98.2, "NYK 5 01Oct56": 102.0}
    table = [["date", "name", "price"], *([day, *each] for day in DAYS[:2] for each in prices.items())]

    def oas(rows, rule):
        return call(
            "MBS_HISTORY", rows, curves, call("GAIN_MODEL"), "oas", f"kappa=0.03; refi_spread={rule}"
        )[-1][2]

    curve = call("CURVE_BUILD", DAYS[1], [curves[0][:3], curves[2][:3]])
    spreads = [
        call("REFI_SPREAD", [*prices][at:], [*prices.values()][at:], curve, "rule=smooth") for at in (0, 1)
    ]
    whole, lacking = oas(table, "smooth"), oas([*table[:3], table[4]], "smooth")
    assert whole == pytest.approx(oas(table[::4], spreads[0]), abs=0.01)
    assert abs(lacking - whole) < 0.2 < 5 < abs(oas(table[::4], spreads[1]) - whole)


@pytest.fixture(scope="module")
def made_up():
    """Five bonds on 130 days with no holiday, whose prices move by 0.7 of what their bpv says."""
    random = np.random.default_rng(1)
    days = pd.bdate_range("2024-06-06", periods=130).date
    rates = 0.03 + random.normal(0, 5e-4, 130).cumsum()
    common = random.normal(0, 2, 130).cumsum()
    frames = [
        pd.DataFrame({
            "date": days, "name": f"NYK {at + 1} 01Oct53", "oas": 15 * at + common + random.normal(0, 1, 130),
            "clean_price": 95 - 0.7 * 6 * 100 * rates, "bpv": 6.0,
        })
        for at in range(5)
    ]  # fmt: skip
    return pd.concat(frames, ignore_index=True), pd.DataFrame({"date": days, "1Y": rates, "10Y": rates})


def test_the_gaps_and_betas_are_those_of_their_definitions(made_up):
    history, curves = made_up
    oas = history.pivot(index="date", columns="name", values="oas")
    gaps = oas.sub(oas.median(axis=1), axis=0).tail(60)
    for row in records(call("MBS_RELATIVE", history, curves)):
        own = gaps[row["name"]]
        assert (row["gap"], row["usual_gap"], row["beta"]) == pytest.approx(
            (own.iloc[-1], own.mean(), 0.7), abs=1e-3
        )
        assert row["score"] == (pytest.approx((own.iloc[-1] - own.mean()) / own.std()) if own.std() else "")


def test_bonds_that_enter_make_no_other_cheap_and_later_rows_change_nothing(made_up):
    history, curves = made_up
    day = curves["date"][100]
    before = records(call("MBS_RELATIVE", history[history["date"] <= day], curves))
    assert records(call("MBS_RELATIVE", history, curves, f"date={day}")) == before
    new = pd.DataFrame({"date": day, "name": ["RD 5 01Oct56", "RD 6 01Oct56", "NDA 6 01Oct56"], "oas": 200.0})
    after = records(call("MBS_RELATIVE", pd.concat([history, new]), curves, f"date={day}"))
    assert [row["cheap_by"] for row in after[:5]] == pytest.approx(
        [row["cheap_by"] for row in before], abs=1e-9
    )
    assert [after[5][name] for name in ("usual_gap", "cheap_by", "score", "beta")] == [""] * 4


def test_a_bond_that_widens_alone_is_cheap(made_up):
    history, curves = made_up[0].copy(), made_up[1]
    history.loc[len(history) - 1, "oas"] += 10
    found = records(call("MBS_RELATIVE", history, curves))[-1]
    assert (found["verdict"], found["cheap_by"]) == ("cheap", pytest.approx(10, abs=3))


def test_the_batch_takes_sigma_from_the_curves_and_gives_the_same_figures(tmp_path, monkeypatch):
    monkeypatch.setattr("xlmbs.hosts.batch.local.on_cores", lambda count, items: _here(items))
    table = [
        ["date", "name", "price"],
        [DAYS[0], "NYK 4 01Oct56", 98],
        *([day, "NYK 5 01Oct56", 102] for day in DAYS[:2]),
    ]
    for name, rows in ("curves.csv", CURVES), ("closes.csv", table):
        write_table(tmp_path / name, to_grid(rows))
    monkeypatch.chdir(tmp_path)
    flags = f"--kappa 0.03 --prepayment gain --refi-spread smooth --figures oas --start {DAYS[1]} -o out.csv"
    assert CliRunner().invoke(app, f"batch bonds curves.csv closes.csv {flags}").exit_code == 0
    expected = call("MBS_HISTORY", table, CURVES, call("GAIN_MODEL"), "oas", "kappa=0.03; refi_spread=smooth")
    assert list(pd.read_csv("out.csv")["oas"]) == pytest.approx([expected[-1][2]])
