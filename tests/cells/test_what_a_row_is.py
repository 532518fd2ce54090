"""Custodians' lists: a row's kind, terms, currency and units come from all the evidence, or it is refused."""

import re
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.tables import hull_white, records
from xlmbs import CellError, XlmbsError, call
from xlmbs.cells.bonds.bond_list import read_bonds
from xlmbs.cells.bonds.history_tables import read_prepayment_history
from xlmbs.cells.examples import Call
from xlmbs.cells.values import to_grid
from xlmbs.functions import all_functions
from xlmbs.products.bond import Bond

MODEL = hull_white("2025-05-14", 0.025, 0.03, 0.008)
NYKREDIT = "NYKREDIT REALKREDIT A/S"


def rows(*table):
    """Each row's bond, or the message that refuses it."""
    return [
        each if not isinstance(each, Exception) else str(each) for each in read_bonds(to_grid(table)).entries
    ]


def row(**cells):
    return rows(list(cells), list(cells.values()))[0]


def named(name):
    return row(name=name).terms


@pytest.mark.parametrize(
    ("label", "coupon", "maturity", "market_name"),
    [
        (NYKREDIT, 1, "2030-01-01", "NYK 1 01Jan30 Blt"),
        ("Realkredit Danmark A/S", 2, "2028-04-01", "RD 2 01Apr28 Blt"),
        ("DLR KREDIT AS", 1, "2027-07-01", "DLR 1 01Jul27 Blt"),
        ("Nordea Kredit Realkreditaktieselskab", 1.5, "2040-10-01", "NDA 1.5 01Oct40"),
    ],
)
def test_an_issuers_name_beside_terms_of_one_kind_is_that_bond(label, coupon, maturity, market_name):
    assert row(name=label, coupon=coupon, maturity=maturity).terms == named(market_name)


@pytest.mark.parametrize(
    ("label", "coupon", "maturity"),
    [
        ("NYKREDIT 22H 2028", 2.786, "2028-10-01"),
        ("Realkredit Danmark A/S", 3.1427, "2027-07-01"),
        ("NYK 21E 2041", 3.5, "2041-10-01"),
        ("JYSKE REALKREDIT 2029", 2.61, "2029-10-01"),
    ],
)
def test_a_floater_beside_its_current_coupon_is_refused_as_one(label, coupon, maturity):
    assert "floater" in row(name=label, coupon=coupon, maturity=maturity)


@pytest.mark.parametrize(
    "foreign",
    [
        {"name": "NYK 1 01Jan30 Blt", "currency": "EUR"},
        {"name": "payer swap 10Y 2.5%", "currency": "EUR"},
        {"name": "DGB 1 15May25", "currency": "EUR"},  # It counts as cash.
        {"name": "NYK 4 01Oct56", "valuta": "sek"},
        {"name": "NYK 1 01Jan30 Blt (EUR)", "coupon": 1, "maturity": "2030-01-01"},
        {"name": "NYK 2.4 01Jul27 CIBOR3M+15bp", "ccy": "Euro"},
    ],
)
def test_a_holding_in_another_currency_spoils_its_row_and_the_total(foreign):
    price = None if "swap" in foreign["name"] else 93
    book = [
        [*foreign, "nominal", "price"],
        ["RD 1 01Jan30 Blt", *[None] * (len(foreign) - 1), 1e8, 93],
        [*foreign.values(), 1e8, price],
    ]
    _, own, other, total = call("MBS_PORTFOLIO", book, MODEL)
    assert not any(isinstance(cell, CellError) for cell in own)
    assert "DKK" in other[-1].message
    assert isinstance(total[-1], CellError)


def flows(coupon, first, months, repayments):
    """Each term with its repayment and its interest, in whole kroner."""
    found, left = [], sum(repayments)
    for number, amount in enumerate(repayments):
        year, month = divmod(first.month - 1 + number * months, 12)
        found.append((str(date(first.year + year, month + 1, 1)), amount, round(left * coupon * months / 12)))
        left -= amount
    return found


def ck94(terms, isin="DK0000000019"):
    inner = "".join(
        f"<termin><terminsdato>{day}</terminsdato><afdrag_belob>{repaid}</afdrag_belob>"
        f"<rente_belob>{interest}</rente_belob></termin>"
        for day, repaid, interest in terms
    )
    record = f"<ydelsesraekke><isin>{isin}</isin><terminer>{inner}</terminer></ydelsesraekke>"
    return f"<ydelsesraekker>{record}</ydelsesraekker>"


HALF_YEARLY = flows(0.06, date(2024, 10, 1), 6, [300_000, 250_000, 260_000, 190_000, 100_000])


def test_a_real_filing_gives_frequency_coupon_and_last_term(data):
    table = call("MBS_DATA", str(data / "as-published" / "ck94-2024-04-02.xml"))
    (bond,) = records(table)
    assert (bond["coupon"], bond["frequency"], bond["maturity"]) == (0.045, 2, date(2029, 1, 1))
    assert call("MBS_ACCRUED", table, "2024-04-25") == approx(2.25 * 119 / 182)


def test_cash_flows_give_a_bond_its_frequency():
    bond = call("MBS_BOND", 6, "2026-10-01", [["cashflows", call("CK94_SCHEDULE", ck94(HALF_YEARLY))]])
    assert call("MBS_ACCRUED", bond, "2024-08-05") == approx(3 * 128 / 183)


def test_cash_flows_of_one_repayment_are_a_bullets():
    table = call("MBS_DATA", ck94(flows(0.01, date(2026, 1, 1), 12, [0, 0, 0, 0, 5_000_000])))
    assert call("MBS_OAS", table, 92.5, MODEL) == approx(call("MBS_OAS", "NYK 1 01Jan30", 92.5, MODEL))


def test_a_plain_table_of_cash_flows_corrects_the_frequency_of_a_name():
    header = ["isin", "name", "term", "repayment", "interest"]
    table = call("MBS_DATA", [header, *(["DK0000000019", "RD 6 2026", *term] for term in HALF_YEARLY)])
    assert call("MBS_ACCRUED", table, "2024-08-05") == approx(3 * 128 / 183)


def floaters(column, cells):
    usual = {"index": "CIBOR3M", "spread": 15, "maturity": "2027-07-01", "coupon": "0.3%"}
    return rows(list(usual | {column: None}), *(list((usual | {column: cell}).values()) for cell in cells))


@pytest.mark.parametrize(
    ("column", "cells", "term", "expected"),
    [
        ("coupon", [0.35, 0.08], "running_coupon", [0.0035, 0.0008]),
        ("spread", [0.15, 0.42], "spread", [0.0015, 0.0042]),
        ("coupon", ["0,62", "0,15", "-0,01"], "running_coupon", [0.0062, 0.0015, -0.0001]),
        ("spread", [1.05, 0.2, -0.04], "spread", [0.0105, 0.002, -0.0004]),
        ("next_coupon", [0.41, 0.06], "next_coupon", [(0.0041,), (0.0006,)]),
    ],
)
def test_a_column_of_floaters_has_one_unit(column, cells, term, expected):
    found = [(vars(bond.terms.floating) | vars(bond.facts))[term] for bond in floaters(column, cells)]
    assert found == [approx(each) for each in expected]


@pytest.mark.parametrize(
    ("cells", "market_name"),
    [
        ({"name": "NYK 4 01Oct56", "coupon": 4}, "NYK 4 01Oct56"),
        ({"name": "DK 0.5 15Nov27", "maturity": "2027-11-15"}, "DK 0.5 15Nov27"),
        ({"name": "1NYK01E30DA53", "coupon": None, "maturity": "2053-10-01"}, "NYK 1 01Oct53 IO 30Y"),
        ({"name": "RD 23S 2056", "kupon": "3,5"}, "RD 3.5 01Oct56"),
    ],
)
def test_a_row_takes_the_term_that_it_lacks_from_its_name(cells, market_name):
    assert row(**cells).terms == named(market_name)


@pytest.mark.parametrize(
    ("name", "coupon", "last"),
    [("NDA 3 01Oct47", 3, date(2046, 7, 1)), ("RD 5 2053 IO", 5, date(2053, 4, 1))],
)
def test_a_maturity_shortly_before_the_names_is_that_of_the_last_loan(name, coupon, last):
    terms = row(name=name, coupon=coupon, maturity=last).terms
    assert (terms.maturity, terms.callable, terms.amortisation) == (last, True, "annuity")


@pytest.mark.parametrize(
    ("written", "market_name"),
    [
        ("03,50% RD 23S 2056", "RD 3.5 01Oct56"),
        ("04.00 NYK 01E 2056", "NYK 4 01Oct56"),
        ("01,000000% Nykredit 2050 IO", "NYK 1 01Oct50 IO"),
        ("00,50 % RD 22S 2040", "RD 0.5 01Oct40"),
    ],
)
def test_a_coupon_may_be_padded_with_zeros(written, market_name):
    assert row(name=written).terms == named(market_name)


@pytest.mark.parametrize(
    ("asked", "listed"),
    [
        (951366, "DK0009513665"),
        ("9513665", "DK0009513665"),
        ("951366-5", "DK0009513665"),
        ("DK0009513665", 951366),
    ],
)
def test_a_fondskode_is_its_isin(asked, listed):
    table = [["isin", "name"], ["DK0000000019", "NYK 5 01Oct53"], [listed, "NYK 2.5 01Oct50 IO"]]
    assert call("MBS_LOOKUP", asked, table).startswith("Bond NYK 2.5 01Oct50 IO")


def test_a_banks_government_bonds_as_published(market):
    published = market("as-published/dkk-government-quotes-2021-07-06.csv")
    model, names, prices = (
        hull_white("2021-07-06", 0.0),
        *([row[at] for row in published[1:]] for at in (1, 2)),
    )
    assert call("MBS_OAS", published, [[row[2]] for row in published], model) == call(
        "MBS_OAS", names, prices, model
    )


LEGAL_NAMES = {
    "JYK|BRF|111|411": "JYSKE REALKREDIT A/S",
    "NDA": "Nordea Kredit Realkreditaktieselskab",
    "RD|REALKREDIT": "REALKREDIT DANMARK A/S",
    " B ": "DLR KREDIT A/S",
    "": NYKREDIT,
}


@pytest.mark.parametrize(("with_io", "least_read"), [(False, 0.25), (True, 0.75)])
def test_no_real_bond_is_misread_under_its_issuers_legal_name(market, with_io, least_read):
    listed, read = market("bond-names.csv")[1:], 0
    for name, _, coupon, maturity, years, kind in listed:
        issuer = next(legal for marks, legal in LEGAL_NAMES.items() if re.search(marks, name))
        found = row(
            name=issuer, coupon=f"{coupon}%", maturity=maturity, **({"io_years": years} if with_io else {})
        )
        if isinstance(found, str):
            assert "column" in found
            continue
        terms, read = found.terms, read + 1
        io_years = round(30 - (terms.maturity - terms.io_until).days / 365.25) if terms.io_until else 0
        assert (terms.amortisation, io_years, terms.callable) == (kind, int(years), kind != "bullet"), name
    print(f"{read} of {len(listed)} are read")
    assert read >= least_read * len(listed)


@pytest.mark.parametrize(
    ("cells", "column", "answer", "kind"),
    [
        ({"name": NYKREDIT, "coupon": 4, "maturity": "2056-10-01"}, "io", "no", "annuity"),
        ({"issuer": NYKREDIT, "coupon": 4, "maturity": "2056-10-01"}, "io", "no", "annuity"),
        ({"name": NYKREDIT, "coupon": 1, "maturity": "2029-10-01"}, "callable", "no", "bullet"),
        ({"name": NYKREDIT, "coupon": 2.25, "maturity": "2040-10-01"}, "rate_type", "fixed", "annuity"),
        ({"name": NYKREDIT, "coupon": 9, "maturity": "2026-10-01"}, "repayment_profile", "serial", "serial"),
        (
            {"name": "KOMMUNEKREDIT", "coupon": 3, "maturity": "2035-01-19"},
            "repayment_profile",
            "bullet",
            "bullet",
        ),
        ({"name": 952400, "coupon": 1, "maturity": "2030-01-01"}, "repayment_profile", "bullet", "bullet"),
        (
            {"isin": "DK0000000019", "coupon": 2, "maturity": "2028-04-01"},
            "repayment_profile",
            "annuity",
            "annuity",
        ),
    ],
)
def test_a_row_in_doubt_names_the_column_that_settles_it(cells, column, answer, kind):
    assert f"column {column}" in row(**cells)
    assert row(**cells, **{column: answer}).terms.amortisation == kind


@pytest.mark.parametrize("header", ["Security name", "Description", "Issuer name", "Udsteder"])
def test_the_issuer_may_stand_under_other_headers(header):
    assert row(**{header: NYKREDIT}, coupon=1, maturity="2030-01-01").terms == named("NYK 1 01Jan30")


@given(st.integers(1, 64), st.dates(date(2026, 1, 1), date(2060, 1, 1)))
def test_a_row_without_a_label_stays_a_callable_annuity(eighths, maturity):
    bond = row(coupon=f"{eighths / 8}%", maturity=maturity, description="bought in March")
    assert bond == Bond.of(eighths / 8 / 100, maturity)


@pytest.mark.parametrize("maturity", ["2053-10-01", "2057-01-01", "2056-07-15"])
def test_another_series_is_no_last_loan(maturity):
    assert "disagrees" in row(name="NYK 4 01Oct56", maturity=maturity)


@pytest.mark.parametrize(
    ("column", "cells"), [("coupon", [0.0245, 2.9]), ("coupon", [0.05, -0.15]), ("spread", [0.42, 15])]
)
def test_a_floaters_rate_in_a_column_of_two_units_is_refused(column, cells):
    assert f"column {column}" in floaters(column, cells)[0]


def test_a_bond_is_priced_in_its_own_currency_and_one_that_says_nothing_in_any():
    in_euros = call("HW_MODEL", call("CURVE_BUILD", "2025-05-14", 0.025, None, "currency=EUR"), 0.03, 0.008)
    expected = call("MBS_PRICE", "NYK 1 01Jan30", in_euros)
    assert call("MBS_PRICE", [["name", "currency"], ["NYK 1 01Jan30", "€"]], in_euros) == expected
    assert "given as DKK" in row(name="NYK 1 01Jan30 EUR", currency="DKK")


def test_every_function_of_a_bond_and_a_curve_checks_the_currency():
    def value(arg):
        return call(arg.name, *map(value, arg.args)) if isinstance(arg, Call) else arg

    checked = 0
    for function in all_functions():
        names = [each.name for each in function.parameters]
        if names[:1] in (["bond"], ["bonds"]) and {"model", "start_model", "curve"} & set(names):
            first, *others = map(value, function.example.args)
            table = to_grid(first)
            if table[0][0] != "name":
                table = [["name"], *([bond] for line in table for bond in line)]
            found = function([[*table[0], "currency"], *([*line, "SEK"] for line in table[1:])], *others)
            errors = [cell for line in to_grid(found) for cell in line if isinstance(cell, CellError)]
            assert "it is in SEK, but the curve is in DKK" in errors[0].message, function.name
            checked += 1
    assert checked >= 13
    with pytest.raises(XlmbsError, match="is in EUR"):
        call("CURVE_FIT", "2025-05-14", ["RD 1 01Jan27 DKK", "RD 1 01Jan30 EUR"], [98, 93])
    with pytest.raises(XlmbsError, match="is in EUR"):
        call(
            "SWAP_EXPOSURE",
            [["type", "notional", "rate", "maturity", "ccy"], ["payer", 1, 0.02, "5Y", "EUR"]],
            MODEL,
        )


def test_the_issuers_data_gives_the_currency(data):
    (bond,) = read_bonds(
        to_grid(call("MBS_DATA", str(data / "as-published" / "nykredit-bond-export.xls")))
    ).entries
    assert bond.currency == "DKK"


def test_cash_flows_that_tell_no_fixed_coupon_give_no_terms():
    (bond,) = records(call("MBS_DATA", ck94(flows(0.02786, date(2025, 7, 1), 3, [1000, 1000, 5_000_000]))))
    assert not bond["coupon"]
    assert "no fixed coupon" in bond["notes"]


def test_a_table_without_interest_may_leave_out_terms():
    schedule = call("MBS_SCHEDULE", [["date", "repayment"], *(term[:2] for term in HALF_YEARLY)])
    bond = call("MBS_BOND", 6, "2026-10-01", [["cashflows", schedule]])
    assert call("MBS_ACCRUED", bond, "2024-08-05") == approx(1.5 * 37 / 92)


def test_a_custodians_row_finds_its_bond_in_the_cash_flows():
    table = call("MBS_DATA", ck94(flows(0.04, date(2025, 7, 1), 3, [10_000] * 125)))
    held = [["fondskode", "name", "coupon", "maturity"], ["000001", NYKREDIT, 4, "2056-10-01"]]
    (bond,) = read_bonds(to_grid(call("MBS_LOOKUP", held, table))).entries
    assert (bond.terms.maturity, bond.terms.callable) == (date(2056, 7, 1), True)


def test_a_sections_heading_is_no_holding():
    heading, bond = rows(["description", "coupon", "maturity"], ["Bonds"], [NYKREDIT, 1, "2030-01-01"])
    assert (heading, bond.terms) == (None, named("NYK 1 01Jan30"))


def test_a_pool_with_a_history_of_prepayments_is_callable_whatever_its_terms():
    history = [
        ["bond", "coupon", "maturity", "term", "prepaid_share"],
        ["A", 2, "2030-01-01", "2025-01-01", 0.1],
    ]
    assert read_prepayment_history(to_grid(history), None, None).pools[0].bond().terms.callable


@pytest.mark.parametrize(
    "holding",
    [
        *(
            [["name", header], ["NYK 1 01Jan30", "EUR"]]
            for header in ("Currency Code", "CRNCY", "Valutakode")
        ),
        "payer swap 10Y 2.5% EUR",
        "receiver swap EUR 10Y 2.5%",
    ],
)
def test_a_currency_counts_under_an_exports_header_and_in_a_swaps_name(holding):
    with pytest.raises(XlmbsError, match="it is in EUR, but the curve is in DKK"):
        call("MBS_PRICE", holding, call("HW_MODEL", call("CURVE_BUILD", "2025-05-14", 0.025), 0.03, 0.008))
