"""Excel's coupon functions for maturities at the end of a month, against results that others got from Excel."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlmbs.core.errors import InvalidInput
from xlmbs.hosts.headless.recalc import evaluate


def calculated(function, settlement, maturity, *terms):
    return evaluate(f'{function}("{settlement}","{maturity}",{",".join(map(str, terms))})')


@pytest.mark.parametrize(
    ("settlement", "maturity", "frequency", "excels"),
    [
        ("2019-09-30", "2020-04-30", 2, 183),
        (
            "2012-01-01",
            "2016-02-29",
            2,
            184,
        ),  # from the compatibility notes of fsprojects/ExcelFinancialFunctions
        ("2019-10-25", "2023-02-28", 1, 365),  # this and the next are from gnumeric-list, January 2002
        ("2019-02-28", "2020-02-29", 1, 366),
    ],
)
def test_coupdays_does_not_move_coupons_to_month_ends(settlement, maturity, frequency, excels):
    assert calculated("COUPDAYS", settlement, maturity, frequency, 1) == excels


@pytest.mark.parametrize(
    ("function", "arguments", "excels"),
    [  # from the tests and notes of fsprojects/ExcelFinancialFunctions, which follow Excel 2010
        ("COUPDAYBS", ("2012-01-01", "2016-02-29", 2, 1), 123),
        ("COUPDAYSNC", ("2007-10-31", "2010-06-30", 2, 1), 61),
        ("COUPDAYSNC", ("1993-02-28", "2008-02-29", 2, 1), 184),
        ("COUPDAYSNC", ("1993-02-28", "2008-02-29", 2, 4), 182),
        ("COUPDAYSNC", ("1993-02-28", "2000-02-28", 2, 0), 178),
        ("COUPDAYSNC", ("1993-02-28", "1995-11-30", 1, 0), 272),
        ("COUPDAYSNC", ("2003-02-14", "2008-02-29", 4, 0), 16),
        ("PRICE", ("1980-03-15", "2010-06-30", 0.07, 0.03, 100, 2, 1), 179.2298299336),
        ("PRICE", ("1980-03-15", "2010-06-30", 0.07, 0.03, 100, 4, 1), 179.4165241282),
        ("PRICE", ("1980-03-15", "2010-06-30", 0.07, 0.03, 100, 2, 0), 179.2261213674),
    ],
)
def test_the_other_functions_do(function, arguments, excels):
    assert calculated(function, *arguments) == pytest.approx(excels, abs=1e-9)


@pytest.mark.parametrize(
    ("settlement", "maturity", "frequency"),
    [("2022-01-03", "2024-02-29", 2), ("2024-09-01", "2030-12-31", 2), ("2020-10-30", "2022-04-30", 2)],
)
def test_coupdays_is_refused_where_excels_rule_is_not_known(settlement, maturity, frequency):
    with pytest.raises(InvalidInput, match="COUPNCD less COUPPCD"):
        calculated("COUPDAYS", settlement, maturity, frequency, 1)
    assert calculated("COUPDAYS", settlement, maturity, frequency, 0) == 180


@given(
    st.dates(date(2000, 1, 1), date(2029, 12, 31)),
    st.integers(1, 12),
    st.integers(1, 28),
    st.sampled_from([1, 2, 4]),
)
def test_away_from_month_ends_coupdays_runs_from_one_coupon_to_the_next(settlement, month, day, frequency):
    terms = settlement, date(2032, month, day), frequency, 1
    assert (
        calculated("COUPDAYS", *terms) == (calculated("COUPNCD", *terms) - calculated("COUPPCD", *terms)).days
    )
