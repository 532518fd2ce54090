"""Real names of bonds, and the columns that stand beside them in exports."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.tables import records
from xlmbs import CellError, XlmbsError, call
from xlmbs.cells.bonds.bond_list import read_bonds
from xlmbs.cells.values import to_grid
from xlmbs.products.bond import Bond

MODEL = call("HW_MODEL", call("CURVE_BUILD", "2025-04-07", 0.025), 0.03, 0.007)


def read(name, **columns):
    """The coupon in percent, the maturity, the years without repayment and the kind; or why it is refused."""
    (bond,) = read_bonds(to_grid([["name", *columns], [name, *columns.values()]])).entries
    if not isinstance(bond, Bond):
        return str(bond)
    years = (
        round(30 - (bond.terms.maturity - bond.terms.io_until).days / 365.25) if bond.terms.io_until else 0
    )
    assert (bond.terms.callable, bond.terms.frequency) == (
        (False, 1) if bond.terms.amortisation == "bullet" else (True, 4)
    )
    return round(100 * bond.terms.coupon, 6), str(bond.terms.maturity), years, bond.terms.amortisation


def oas(price, name, **columns):
    return call("MBS_OAS", [["name", *columns], [name, *columns.values()]], price, MODEL)


def test_no_real_name_is_misread_and_every_callable_is_read_alone(market):
    refused = set()
    for name, _, coupon, maturity, years, kind in market("bond-names.csv")[1:]:
        for found in read(name), read(name, coupon=f"{coupon}%", maturity=maturity):
            if kind in ("floater", "index-linked"):
                assert kind[:5] in found
            elif isinstance(found, str):
                refused.add(name)
            else:
                assert found == (float(coupon), maturity, int(years), kind)
    assert refused == {"BRF 0.50 01OCT2026", "RD 10F22 01.04.2022"}  # either kind; no coupon
    assert read("RD 10F22 01.04.2022", coupon=1, maturity="2022-04-01") == (1, "2022-04-01", 0, "bullet")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("2% 2053 med op til 10 års afdragsfrihed", (2, "2053-10-01", 10, "annuity")),
        ("Nordea Kredit 4% 2056 Frihed30", (4, "2056-10-01", 30, "annuity")),
        ("00NYK01EA40", (0, "2040-10-01", 0, "annuity")),
        ("4,0% OA B 2056", (4, "2056-10-01", 10, "annuity")),
        ("NYKRE 1 10/01/50 Corp", (1, "2050-10-01", 0, "annuity")),
        ("RD 2\u201950", (2, "2050-10-01", 0, "annuity")),
        ("-0,5 111.E.33", (-0.5, "2033-10-01", 0, "annuity")),
        ("30 år 4,00 % afdragsfri* 411.E.OA30.56", (4, "2056-10-01", 30, "annuity")),
        ("XCSE0%3A5NYK01EA50", (0.5, "2050-10-01", 0, "annuity")),
        ("RD 1 OA30", (1, "2030-10-01", 10, "annuity")),
        ("NYK 2 01Oct33", (2, "2033-10-01", 0, "annuity")),
        ("RD 8 01Oct24 Ser", (8, "2024-10-01", 0, "serial")),
        ("NYKRE 1 01/01/30", (1, "2030-01-01", 0, "bullet")),
        ("1RD10F22JARF", (1, "2022-01-01", 0, "bullet")),
        ("2NYK13HjaDKK26RF", (2, "2026-01-01", 0, "bullet")),
        ("1 Jan B 2026 IT-1 (DKK)", (1, "2026-01-01", 0, "bullet")),
        ("1% okt B 2022 RF", (1, "2022-10-01", 0, "bullet")),
        ("DGB 0 1/2 11/15/27 Govt", (0.5, "2027-11-15", 0, "bullet")),
        ("4,5% Danske Stat 2039", (4.5, "2039-11-15", 0, "bullet")),
    ],
)
def test_styles(name, expected):
    assert read(name) == read(name, coupon=f"{expected[0]}%", maturity=expected[1]) == expected


@given(
    st.sampled_from(["{c} {y} {w}", "NYK {c} 01Oct{y} {w} (E)", "{c}% {w} RD 20{y}", "{c}NYK01E {w} {y}"]),
    st.sampled_from(["0,5", "1", "2.5", "4", "7"]),
    st.integers(38, 59),
    st.sampled_from(
        [("", 0), ("IO", 10), ("IO 30Y", 30), ("30DA", 30), ("med op til 20 års afdragsfrihed", 20)]
    ),
    st.sampled_from([str, str.lower, str.upper]),
)
def test_a_name_reads_back_what_it_was_made_of(style, coupon, year, io, case):
    name = case(style.format(c=coupon, y=year, w=io[0]))
    assert read(name) == (float(coupon.replace(",", ".")), f"20{year}-10-01", io[1], "annuity")


def test_the_spreads_that_a_misread_name_moved():
    def by_terms(price, coupon, maturity, options):
        return approx(call("MBS_OAS", call("MBS_BOND", coupon, maturity, options), price, MODEL))

    assert oas(65, "1NYK01E30DA53", coupon=1, maturity="2053-10-01") == approx(23.6, abs=0.3)
    assert oas(93, "NYKRE 1 01/01/30") == approx(5.44, abs=0.01)  # its five payments, in closed form
    assert oas(93, "NYK 1 01Jan30 Blt", coupon=1, maturity="2030-01-01") == approx(5.44, abs=0.01)
    assert oas(80, "RD 1.5 01Oct53 (General)", coupon=1.5, maturity="2053-10-01") == by_terms(
        80, 1.5, "2053-10-01", "opening_years=3"
    )


def test_a_name_of_either_kind_is_refused_with_two_names_that_are_read():
    message = read("NDA 1 01Oct30")
    assert [read(name)[3] for name in message.split("'")[1::2]] == ["annuity", "bullet"]
    assert "could be a callable bond or a bullet" in read("NDA 1 01Oct30", coupon=1, maturity="2030-10-01")
    assert (
        read("NDA 1 01Oct30", Callable="No")[3] == read("NDA 1 01Oct30", amortisation="bullet")[3] == "bullet"
    )
    assert read("NDA 1 01Oct30", Konverterbar="K")[3] == read("NDA 1 01Oct30 (E)")[3] == "annuity"


@pytest.mark.parametrize(
    "name",
    [
        "NYK 1 01Oct30",
        "2% Nykredit 2028",
        "RD 2 01Oct29",
        "NYKRE 1 10/01/27",
        "NDA 3 01Apr26",
        "RD 1.5 01Jan30",
    ],
)
def test_a_name_that_no_real_bullet_has_is_a_callable_as_in_the_first_release(name):
    assert read(name)[3] == "annuity"


@pytest.mark.parametrize(
    "name",
    [
        "NYK 1 01Oct21",
        "NYK 1 01Oct30 (H)",
        "1% Nykredit 2028",  # the bullet of January 2028, without its month
        "BRF 0.50 01OCT2026",
        "DLR 1 01Oct27",
        "JYK 0.375 01Jul28",
        "1.5% 01Jan30",
        "RD 3 01Jan21",
        "NYK 0.75 20Jan27",
    ],
)
def test_a_name_that_a_real_bullet_could_have_is_refused(name):
    assert "could be a callable bond or a bullet" in read(name)


def test_the_words_of_any_label_count():
    terms = {"coupon": 1, "maturity": "2030-01-01"}
    assert read("book 7 Ser", **terms)[3] == "serial"
    assert read("book 7 IT2", **terms)[3] == "bullet"
    assert "index-linked" in read("book 7 Index", **terms)
    assert "floating-to-fixed" in read("book 7 FF", **terms)
    assert "the series 77XA30 in" in read("1NYK77XA30 01Jan30", **terms)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"IO years": 30}, (30, "annuity")),
        ({"IO (years)": 0}, (0, "annuity")),
        ({"io": 10}, (10, "annuity")),
        ({"io": "30 år"}, (30, "annuity")),
        ({"io": 1}, (10, "annuity")),
        ({"Repayment profile": "Interest-only hybrid"}, (10, "annuity")),
        ({"Afdragsprofil": "Serielån"}, (0, "serial")),
        ({"Repayment profile": "Bullet loan", "Callable": "Non-callable"}, (0, "bullet")),
        ({"Repayment profile": "Hybrid"}, "need annuity, interest-only, bullet or serial"),
        ({"io": "no", "IO years": 10}, "disagree"),
        ({"Rate type": "Floating"}, "a floater"),
        ({"Rate type": "V"}, "its rate is not fixed"),
        ({"Index-linked": "Yes"}, "index-linked"),
    ],
)
def test_columns_on_the_kind_are_used_or_refused(columns, expected):
    for found in read("NYK 1 2053", **columns), read("ours", coupon=1, maturity="2053-10-01", **columns):
        if "Callable" in columns and isinstance(found, str):
            assert "give its date" in found
        else:
            assert expected in found if isinstance(expected, str) else found[2:] == expected


def test_a_column_callable_stops_prepayment():
    assert oas(110, "NYK 5 2053", Callable="No") == approx(
        call("MBS_OAS", "NYK 5 2053", 110, MODEL, None, "speed=0"), abs=0.01
    )
    assert "could be a bullet or an annuity" in read("ours", coupon=1, maturity="2030-01-01", Callable="No")


def test_what_is_not_used_is_listed():
    table = [
        ["name", "coupon", "maturity", "price", "Lock-out", "Type", "Denomination"],
        ["NYK 4 01Oct56 green", 4, "2056-10-01", 99, "2y", "Realkredit", 0.01],
    ]
    unused = records(call("XLMBS_SHOW", table, "unused"))
    for row, word in zip(unused, ["Lock-out", "GREEN", "Realkredit", "0.01"], strict=True):
        assert word in row["place"] + row["reason"]
    with pytest.raises(XlmbsError, match="GREEN is not understood"):
        call("MBS_PRICE", "NYK 4 01Oct56 green", MODEL)


def test_a_blank_name_is_blamed_on_its_own_column():
    _, (error,) = call("MBS_PRICE", [["name", "pool_factor"], ["NYK 4 2056", 1], [None, 0.5]], MODEL)
    assert isinstance(error, CellError)
    assert "row 3, column name: found a blank" in error.message


@pytest.mark.parametrize("total", ["Total", "I alt", "Sum:", "Grand Total"])
def test_a_total_is_passed_over(total):
    rows = [["name", "nominal", "price"], ["NYK 4 2056", 1e6, 99], ["Totalkredit 4 2053", 2e6, 100]]
    summed, expected = [*rows, [], [total, 3e6, 99.7]], call("MBS_OAS", rows, [99, 100], MODEL)
    assert call("MBS_PORTFOLIO", summed, MODEL) == call("MBS_PORTFOLIO", rows, MODEL)
    for prices in [99, 100], [99, 100, None, 99.7], ["price", 99, 100, None, 99.7]:
        assert call("MBS_OAS", summed, prices, MODEL) == expected
    assert call("MBS_OAS", [rows[1][0], rows[2][0], total], [99, 100, 99.7], MODEL) == expected
    assert records(call("XLMBS_SHOW", summed, "terms"))[-1]["maturity"] == date(2053, 10, 1)
