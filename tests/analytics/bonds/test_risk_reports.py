"""Groups, the benchmark, the supervisor's shocks and limits."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import xlmbs
from tests.analytics.bonds.test_value_at_risk import CURVES, GAIN, HISTORY, MODEL, WINDOW, losses
from tests.tables import columns, records
from xlmbs import CellError, call

BOOK = [
    ["desk", "name", "nominal", "price", "owner"],
    ["A", "NYK 4 01Oct40", 50e6, 99.8, "x"],
    ["B", "RD 1 01Oct38", 20e6, 86, None],
    [None] * 5,
    ["A", "payer swap 7Y 3%", 18e6, None, "y"],
    ["B", "NYK 4 01Oct40", 10e6, 99.8, "z"],
]
INDEX = [["name", "nominal", "price"], ["NYK 4 01Oct40", 1, 99.8], ["RD 1 01Oct38", 3, 86]]
PRICES = [[row[3]] for row in BOOK]


def only(desk):
    return [BOOK[0], *(row for row in BOOK[1:] if row[0] == desk)]


def portfolio(book, part=None, options=None):
    return call("MBS_PORTFOLIO", book, MODEL, GAIN, part, options)


def test_a_group_has_the_totals_of_its_own_holdings():
    for part in "figures", "total":
        _, first, second, total = portfolio(BOOK, part, "group=desk")
        for row, book in (first, only("A")), (second, only("B")), (total, BOOK):
            assert row[1:] == pytest.approx(portfolio(book, "total")[1][1:])
    assert [first[0], second[0], total[0]] == ["A", "B", "total"]
    assert columns(portfolio(BOOK, None, "group=kind"))["duration"][1] == ""  # That of the swap.
    for part in "buckets", "cashflows":
        found = [row[1:] for row in portfolio(BOOK, part, "group=desk") if row[0] == "B"]
        assert found == portfolio(only("B"), part)[1:]


@pytest.mark.parametrize("by", ["desk", "owner", "issuer", "kind", "coupon", "maturity", "interest_only"])
def test_groups_sum_to_their_totals(by):
    for table in (
        portfolio(BOOK, None, f"group={by}; figures=bpv, vega"),
        call("MBS_SCENARIOS", BOOK, PRICES, MODEL, GAIN, "-50, 50", f"result=money; group={by}"),
        call("MBS_RISK", BOOK, MODEL, GAIN, *[None] * 4, f"group={by}; figures=share, buckets, scenarios"),
    ):
        numbers = np.array([row[1:] for row in table[1:]], float)
        assert numbers[:-1].sum(axis=0) == pytest.approx(numbers[-1])


def test_a_failed_holding_spoils_its_group_or_every_group_that_it_could_be_in():
    def failed(row, by):
        return [isinstance(each[2], CellError) for each in portfolio([*BOOK, row], None, f"group={by}")[1:]]

    assert failed(["B", "RD 1 01Oct38", 1, "?", None], "desk") == [False, True, True]
    assert failed(["B", "no bond", 1, 100, None], "issuer") == [True] * 4


def test_a_portfolio_that_is_called_total_is_no_row_of_totals():
    book = [
        BOOK[0],
        *([desk, *BOOK[1][1:]] for desk in ("Total return", "Pension total")),
        ["Total", None, 1e8],
    ]
    assert columns(portfolio(book, None, "group=desk"))["nominal"].tolist() == [50e6, 50e6, 100e6]


def test_own_columns_come_through_and_python_can_do_without_the_total():
    frame = pd.DataFrame([row for row in BOOK[1:] if row[0]], columns=BOOK[0], index=list("pqrs"))
    usual = xlmbs.mbs_portfolio(frame, MODEL, GAIN)
    rows = xlmbs.mbs_portfolio(frame, MODEL, GAIN, total=False, columns="all")
    assert (list(usual.index), list(rows.index)) == ([*"pqrs", "total"], list("pqrs"))
    assert rows.groupby("desk").bpv.sum().sum() == pytest.approx(usual.bpv["total"])
    found = columns(portfolio(BOOK, None, "columns=owner, issuer"))
    assert found["owner"].tolist() == ["x", "", "", "y", "z", ""]
    assert found["issuer"].tolist() == ["NYK", "RD", "", "swap", "NYK", ""]


def test_the_benchmark_is_scaled_to_the_book_and_the_difference_is_a_long_short_book():
    book, benchmark, difference = records(
        call("MBS_RISK", BOOK, MODEL, GAIN, None, INDEX, CURVES, HISTORY, WINDOW)
    )
    own, index = (records(portfolio(each, "total"))[0] for each in (BOOK, INDEX))
    scale = own["market_value"] / index["market_value"]
    for name, size in {"market_value": scale, "convexity": scale, "duration": 1, "oas": 1}.items():
        assert [book[name], benchmark[name]] == pytest.approx([own[name], size * index[name]])
    for name in "duration", "oas", "convexity", "bpv 10Y", "steepener":
        assert difference[name] == pytest.approx(book[name] - benchmark[name])
    both = [row for row in BOOK if row[0]] + [
        ["", name, -scale * nominal, price] for name, nominal, price in INDEX[1:]
    ]
    every = losses(both)
    assert difference["var"] == pytest.approx(np.sort(every)[-3], rel=1e-5)
    assert difference["tracking_error"] == pytest.approx(
        every.std() * (250 / 3) ** 0.5 / own["market_value"], rel=0.03
    )


def test_the_benchmark_is_grouped_too_if_it_can_be():
    def sides(by):
        table = call(
            "MBS_RISK", only("A"), MODEL, GAIN, None, INDEX, None, None, f"group={by}; figures=share"
        )
        return {(name, side): share for name, side, share in table[1:]}

    assert sides("issuer")["RD", "difference"] == pytest.approx(-3 * 86 / (3 * 86 + 99.8), abs=0.001)
    assert list(sides("desk")) == [
        ("A", "book"),
        ("total", "book"),
        ("total", "benchmark"),
        ("total", "difference"),
    ]


@pytest.mark.parametrize(
    ("rate", "currency", "long"),
    [(0.03, "DKK", 150), (0.03, "EUR", 100), (0.0, "DKK", 150), (-0.013, "DKK", 150)],
)
@pytest.mark.parametrize("year", [2027, 2035, 2052])
def test_a_bullet_under_the_six_shocks_equals_the_closed_form(rate, currency, long, year):
    """At a rate of 0 the floor cuts the shocks short. At -130bp, rates beyond seven years are below it already."""
    curve = call("CURVE_BUILD", "2025-04-07", rate, None, f"currency={currency}")
    bond = call(
        "MBS_BOND",
        0.03,
        date(year, 4, 7),
        "amortisation=bullet; callable=FALSE; frequency=1; bank_days=FALSE",
    )
    t = np.array([(date(each, 4, 7) - date(2025, 4, 7)).days / 365 for each in range(2026, year + 1)])
    flows = np.append(np.full(len(t) - 1, 3.0), 103.0) * np.exp(-0.002 * t)
    short, far = 250 * np.exp(-t / 4), long * (1 - np.exp(-t / 4))
    shocks = [200 + 0 * t, -200 + 0 * t, 0.9 * far - 0.65 * short, 0.8 * short - 0.6 * far, short, -short]
    floor = np.minimum(np.minimum(-0.015 + 0.0003 * t, 0), rate)
    expected = [flows @ np.exp(-np.maximum(rate + shock / 1e4, floor) * t) for shock in shocks]
    model, price = call("HW_MODEL", curve, 0.03, 0.008), flows @ np.exp(-rate * t)
    found = call(
        "MBS_SCENARIOS", bond, price, model, None, call("MBS_STRESS", "irrbb", curve), "settlement_days=0"
    )
    assert found[1] == pytest.approx(expected, rel=1e-5)


def limits(*rows, **more):
    table = [["figure", "group", "min", "max", "side"], *([*row, None][:5] for row in rows)]
    arguments = map(more.get, ["scenarios", "benchmark", "curves", "history", "options"])
    return records(call("MBS_LIMITS", BOOK, MODEL, GAIN, table, *arguments))


@pytest.mark.parametrize(
    ("low", "high", "use", "status"),
    [
        (None, 160e6, 0.5, "ok"),
        (None, 80e6, 1, "near"),
        (-10e6, 40e6, 2, "breach"),
        (-10e6, None, 0, "ok"),
        (100e6, None, 1.25, "breach"),
        (60e6, 140e6, 0.5, "ok"),
        (None, 0, "", "breach"),
        (None, -5, "", "breach"),
    ],
)
def test_the_use_of_a_limit_is_one_at_a_bound(low, high, use, status):
    (found,) = limits(["nominal", None, low, high])
    assert (found["value"], found["use"], found["status"]) == (80e6, pytest.approx(use), status)


def test_limits_find_their_groups_in_each_way_of_naming_them():
    written = ["desk", "desk=b", "B", "coupon=4%", "maturity=2038-10-01", "NYK", "issuer=DLR"]
    found = limits(*(["nominal", group, None, 55e6] for group in written))
    assert [row["value"] / 1e6 for row in found] == [50, 30, 30, 30, 60, 20, 60, 0]
    assert [row["status"] for row in found] == ["near", "ok", "ok", "ok", "breach", "ok", "breach", "empty"]


def test_limits_on_stress_value_at_risk_and_the_benchmark_have_the_figures_of_their_functions():
    rows = ["stress loss", None, None, 1], ["var", None, None, 1], ["duration", None, -1, 1, "difference"]
    stress, var, duration = limits(*rows, benchmark=INDEX, curves=CURVES, options=WINDOW)
    shocks = call("MBS_STRESS", "irrbb", call("CURVE_BUILD", "2025-04-07", 0.03))
    assert stress["value"] == pytest.approx(
        -min(call("MBS_SCENARIOS", BOOK, PRICES, MODEL, GAIN, shocks, "result=money")[-1][1:])
    )
    assert var["value"] == pytest.approx(call("MBS_VAR", BOOK, MODEL, GAIN, CURVES, None, WINDOW)[1][0])
    assert "without spreads" in var["notes"]
    own, index = (records(portfolio(each, "total"))[0]["duration"] for each in (BOOK, INDEX))
    assert duration["value"] == pytest.approx(own - index)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["bvp", None, None, 1], "Did you mean bpv?"),
        (["bpv", "Tradnig", None, 1], "no holding is in such a group"),
        (["bpv", "dsk=A", None, 1], "Did you mean desk?"),
        (["var", None, None, 1], "need curves"),
        (["bpv", None, None, 1, "difference"], "needs a benchmark"),
        (["oas", "kind=swap", None, 100], "has no oas"),
    ],
)
def test_a_limit_that_cannot_be_checked_is_an_error_and_spoils_no_other(row, cause):
    bad, good = limits(row, ["nominal", None, None, 1e9])
    assert (bad["status"], good["status"]) == ("error", "ok")
    assert cause in bad["value"].message
