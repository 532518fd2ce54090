from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from xlmbs.cells.bonds.bond_names import bond_from_name
from xlmbs.cells.market.instrument_names import instrument
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.scalars.locales import settled
from xlmbs.core.errors import InvalidInput, Refusal
from xlmbs.functions.bonds.prices import FigureOptions
from xlmbs.market.tenor import Tenor


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("4,5", 4.5), ("1.234.567,5", 1234567.5), ("1,234,567.5", 1234567.5), ("1 234,5", 1234.5),
        ("1\u00a0234\u00a0567", 1234567), ("1'234.5", 1234.5), ("4%", 0.04), ("4,00 %", 0.04), ("4,00\u202f%", 0.04),
        ("55bp", 0.0055), ("55 BPS", 0.0055), ("\u22120,25", -0.25), ("+.5", 0.5), ("1,5E-03", 0.0015),
    ],
)  # fmt: skip
def test_numbers_as_text(text, value):
    assert numbers.number(text) == approx(value)


@pytest.mark.parametrize("cell", ["1,2,3", "12.34.56", "4 5", "nan", "inf", "1e999", "4 kr", "٤", True, None])
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(InvalidInput):
        numbers.number(cell)


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_grouped_number_reads_back(value, marks):
    assert numbers.number(f"{value:,.2f}".translate(str.maketrans(",.", marks))) == float(f"{value:.2f}")


@pytest.mark.parametrize("cell", [4.0, 0.04, "4", "4%", "4,00 %", "0,04", "400bp"])
def test_a_coupon_of_4_is_4_percent(cell):
    assert numbers.coupon(cell) == approx(0.04)


@pytest.mark.parametrize(
    ("reader", "cell", "message"),
    [
        (numbers.spread, 0.005, "write 50, or 0.005bp"),
        (numbers.normal_vol, 75.0, "0.0075 or 75bp"),
        (numbers.normal_vol, 0.75, "0.0075 or 75bp"),
        (numbers.lognormal_shift, 2.0, "percent or basis points"),
        (numbers.amount, "500.000", "a decimal mark or a thousands mark"),
        (numbers.coupon, "0.04%", "no bond pays 0.040%"),
        (numbers.share, 62.0, "a share from 0 to 1"),
    ],
)
def test_a_number_that_could_be_in_two_units_is_refused(reader, cell, message):
    with pytest.raises(InvalidInput, match=message):
        reader(cell)


@pytest.mark.parametrize(
    ("column", "unit"),
    [([0.021, 0.026], ""), ([2.1, 2.6], "%"), ([-0.4, -0.02, 0.04, 0.3, 0.7], "%"), (["2,1%", 0.026], ""),
     ([0.05, 0.2], None), ([2.1, 0.024, 2.6], None), ([0.021, 2.4, 0.026], None), ([-0.12, 0.1], None),
     ([210.0], None)],
)  # fmt: skip
def test_a_column_of_rates_is_judged_whole(column, unit):
    if unit is None:
        with pytest.raises(InvalidInput, match="could be percent, decimals or a mix"):
            numbers.unit_of_rates(column)
    else:
        assert numbers.unit_of_rates(column) == unit


@pytest.mark.parametrize(
    "cell",
    [56158.0, 56158.75, "56158", "2053-10-01", "2053-10-01T00:00:00", "2053/10/1", "01-10-2053", "1.10.2053",
     "01-10-53", 20531001.0, "20531001", "01Oct53", "1-OCT-2053", "1. okt. 2053", "1. oktober 2053",
     "Oct 1, 2053", date(2053, 10, 1)],
)  # fmt: skip
def test_dates(cell):
    assert dates.day(cell) == date(2053, 10, 1)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("01/10/2053", "day first or month first"), ("01-10-25", "several orders"), ("10-13-2053", "is no date"),
     ("31-02-2053", "has no day 31"), (2053.0, "in the years 1950"), (1102053.0, "a date such as")],
)  # fmt: skip
def test_day_and_month_are_never_guessed(cell, message):
    with pytest.raises(InvalidInput, match=message):
        dates.day(cell)


@given(
    st.dates(date(1980, 1, 1), date(2079, 12, 31)),
    st.sampled_from(["%Y-%m-%d", "%d-%m-%Y", "%d.%m.%Y", "%Y%m%d", "%d%b%y"]),
)
def test_any_date_reads_back(day, form):
    assert dates.day(day.strftime(form)) == day


@pytest.mark.parametrize(
    ("column", "read"),
    [
        (["01/10/2053", "13/10/2053"], ["2053-10-01", "2053-10-13"]),
        (["10-01-2053", "10-13-2053"], ["2053-10-01", "2053-10-13"]),
        (["01/10/2053", "13/10/2053", "10/13/2053"], None),
        (["500.000", "1.500.000"], ["500000", "1.500.000"]),
        (["500,000", "2.5"], ["500000", "2.5"]),
        (["96,794", "101,5"], ["96,7940", "101,5"]),
        (["500.000", "250.000"], None),
    ],
)
def test_a_column_settles_what_a_cell_leaves_open(column, read):
    assert settled([[cell] for cell in column]) == [[cell] for cell in read or column]


def test_other_columns_show_a_thousands_mark_but_no_decimal_mark():
    assert settled([["500.000", "96,79"], [None, None]])[0][0] == "500000"
    assert settled([["500.000", "96.79"], [None, None]])[0][0] == "500.000"


@pytest.mark.parametrize(
    ("cell", "tenor"),
    [("18M", Tenor(18)), ("1Y6M", Tenor(18)), ("1,5 år", Tenor(18)), (1.5, Tenor(18)), ("6 mdr.", Tenor(6)),
     ("2 uger", Tenor(days=14)), ("O/N", Tenor(days=1)), ("1/12", Tenor(1))],
)  # fmt: skip
def test_tenors(cell, tenor):
    assert dates.tenor(cell) == tenor


@pytest.mark.parametrize("cell", ["5Y5Y", "-1Y", "500Y", "Y", "2053-10-01"])
def test_what_is_no_tenor_is_refused(cell):
    with pytest.raises(InvalidInput):
        dates.tenor(cell)


@pytest.mark.parametrize(
    ("name", "issuer", "coupon", "io_until"),
    [
        ("NYK 1 01Oct50 (E)", "NYK", 1, None),
        ("nyk 1,5% 01okt2050 io", "NYK", 1.5, "2030-10-01"),
        ("JYKRE 1 01Oct50 IO (E) (2019b)", "JYKRE", 1, "2030-10-01"),
        ("RD 1 01Oct50 IO 30Y (S)", "RD", 1, "2050-07-01"),
        ("NYK 1 01Oct50 (IO)", "NYK", 1, "2030-10-01"),
        ("NYK 4 2050 IO10", "NYK", 4, "2030-10-01"),
        ("NYKRE 1 1/2 10/01/50", "NYK", 1.5, None),
        ("RDKRE 2 ½ 10/01/2050", "RD", 2.5, None),
        ("NDASS 0 1/2 01-10-2050", "NDA", 0.5, None),
        ("NYK 4'50", "NYK", 4, None),
        ("DLR 4 Oct50", "DLR", 4, None),
        ("4% 2050 med afdrag", "", 4, None),
        ("4% Nykredit 2050 afdragsfri", "NYK", 4, "2030-10-01"),
        ("Realkredit Danmark 3,5 % 2050 med afdragsfrihed", "RD", 3.5, "2030-10-01"),
        ("NYK -0,5 2050", "NYK", -0.5, None),
        ("4NYK01EA50", "NYK", 4, None),
        ("XCSE35NYK01EDA50", "NYK", 3.5, "2030-10-01"),
        ("05NYK01EA50", "NYK", 0.5, None),
        ("2,5NYK03D A50", "NYK", 2.5, None),
        ("2,5RDSDRO23S50", "RD", 2.5, None),
        ("2RDSD27SOA50", "RD", 2, "2030-10-01"),
        ("1NDASDROOA50", "NDA", 1, "2030-10-01"),
        ("RD 4 27S 2050", "RD", 4, "2030-10-01"),
        ("RD 1 01Oct50 IO (30Y)", "RD", 1, "2050-07-01"),
        ("RD 1 01Oct50 (30 års afdragsfrihed)", "RD", 1, "2050-07-01"),
        ("RD 1 01Oct50 (OA30)", "RD", 1, "2050-07-01"),
        ("RD 1 01Oct50 (27S)", "RD", 1, "2030-10-01"),
        ("NYK 1 01Oct50 (01EDA)", "NYK", 1, "2030-10-01"),
        ("RD 1 01Oct50 (ikke afdragsfri)", "RD", 1, None),
        ("RD 1 01Oct50 (non-IO) konv.", "RD", 1, None),
    ],
)
def test_bond_names(name, issuer, coupon, io_until):
    bond = bond_from_name(name)
    assert (bond.issuer, 100 * bond.terms.coupon, bond.terms.maturity) == (
        issuer,
        approx(coupon),
        date(2050, 10, 1),
    )
    assert bond.terms.io_until == (io_until and date.fromisoformat(io_until))


@pytest.mark.parametrize(
    "name",
    ["RD11F6JU19RF", "4RD10S 20", "RD33SSCFOA 21", "RD 32S.S.S.CF 2021", "DGB 0.1 15Nov30", "NYK 1 01Oct50 (CF)",
     "NYK 1 01Oct50 XYZ", "10NYK01EA50", "DK0009504169", "NYK 2050", "NYK 1 01Oct50 IO 35Y", "RTL 1 2027",
     "FlexLån 1 2027", "DBR 2.5 15Aug54", "NYK 4 2030 (inkonverterbar)", "NYK 4 2030 (non-callable)",
     "NYK 4 2030 (CIBOR6M)", "NYK 4 2030 (loft 5%)", "NYK 4 2030 bullet"],
)  # fmt: skip
def test_other_kinds_of_bond_and_unknown_words_are_refused(name):
    with pytest.raises(InvalidInput):
        bond_from_name(name)


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("DKK FRA 3M Dec21", ("fra", date(2021, 12, 15), date(2022, 3, 16), 3, "DKK")),
        ("FRA 6x12", ("fra", Tenor(6), Tenor(12), 6, None)),
        ("EUR SWAP 10Y vs 3M", ("swap", None, Tenor(120), 3, "EUR")),
        ("CIBOR 6M", ("deposit", None, Tenor(6), 6, None)),
        ("DKK CITA swap 2Y", ("ois", None, Tenor(24), 6, "DKK")),
    ],
)
def test_instrument_names(name, read):
    assert tuple(vars(instrument(name)).values()) == read


def test_options_as_text_or_as_a_range():
    expected = FigureOptions(price="dirty", speed=1.5, prepayments=(0.1, 0.2))
    assert FigureOptions.read([["Price = DIRTY, speed=1,5; prepayments=10%, 20%"]]) == expected
    assert (
        FigureOptions.read([["price", "dirty", None], ["Speed", 1.5, None], ["prepayments", 0.1, 0.2]])
        == expected
    )
    with pytest.raises(InvalidInput, match="Did you mean paths"):
        FigureOptions.read([["path=1"]])


PIECES = st.sampled_from(
    [*"0123456789 .,-/%=;'()xYMe", "00", "12", "2053", "Oct", "okt.", "NYK ", "RD", " IO", "01E", "½", "bp", "år",
     "²", "٤", "DKK ", "FRA ", "SWAP ", "Sep21", "3M ", "paths=", "speed=", "oas=", "prepayments=",
     "9" * 20, "\n", "\0"]
)  # fmt: skip


@settings(max_examples=1500)
@given(st.lists(PIECES, min_size=1, max_size=9).map("".join) | st.text(min_size=1, max_size=20))
def test_any_text_is_read_or_refused(text):
    """Any other exception fails this test."""
    for parser in (
        dates.day,
        dates.date_or_tenor,
        bond_from_name,
        instrument,
        lambda cell: FigureOptions.read([[cell]]),
    ):
        with suppress(Refusal):
            assert parser(text) is not None
    with suppress(Refusal):
        assert abs(numbers.number(text)) < float("inf")
