"""What a history, its curves and its bonds say is used, refused or listed as unused."""

import pytest
from pytest import approx

from tests.fitting.prepayment.panels import columns, part
from tests.fitting.prepayment.test_gain_fit import BOND, MODELS, NOTICES, history_of
from tests.tables import figures, hull_white
from xlmbs import XlmbsError, call

GAIN = call("GAIN_MODEL")
SHARES = [0.01, 0.12, 0.05, 0.3, 0.08, 0.1]
CURVES = [["date", "10Y"], *([day, 0.025] for day in NOTICES)]
ISINS = "DK0009753469", "DK0009513665"


def beside(table, **more):
    return [[*table[0], *more], *([*row, *more.values()] for row in table[1:])]


def predicted(history, curves=CURVES, bonds=None, column="predicted"):
    return columns(call("PREPAY_PREDICT", history, curves, bonds, GAIN))[column]


@pytest.mark.parametrize(
    ("column", "word"), [({"io_years": 30}, "IO 30Y"), ({"repayment_profile": "serial"}, "Ser")]
)
def test_a_column_of_the_bonds_terms_counts_as_the_word_in_its_name(column, word):
    plain = history_of(SHARES)
    named = [plain[0], *([f"{BOND} {word}", *row[1:]] for row in plain[1:])]
    assert predicted(beside(plain, **column)) == approx(predicted(named))
    assert predicted(plain) != approx(predicted(named), abs=1e-3)


def test_two_series_of_one_name_are_two_pools():
    one, other = (
        beside(history_of(each), isin=isin) for each, isin in zip((SHARES, SHARES[::-1]), ISINS, strict=True)
    )
    assert predicted(one + other[1:]) == approx([*predicted(one), *predicted(other)])
    bonds = [["isin", "name", "io"], [ISINS[1], BOND, True], [ISINS[0], BOND, False]]
    assert predicted(one + other[1:], bonds=bonds) == approx(
        [*predicted(one), *predicted(beside(other, io=True))]
    )


def test_a_row_of_bonds_without_terms_stops_only_its_own_history():
    bonds = [["isin", "name"], [ISINS[0], BOND], [ISINS[1], None]]
    assert predicted(history_of(SHARES), bonds=bonds) == approx(predicted(history_of(SHARES)))
    with pytest.raises(XlmbsError, match=f"{ISINS[1]} has no terms"):
        predicted(history_of(SHARES), bonds=bonds[::2])


def test_a_rows_own_rate_counts_before_the_curves_and_a_blank_does_not():
    history = history_of(SHARES[:3], mortgage_rate=[0.05, None, None], refi_spread=[None, 150, None])
    rates = predicted(history, beside(CURVES, refi_spread=100), column="refi_rate")
    swaps = predicted(history_of(SHARES[:3]), beside(CURVES, refi_spread=0), column="refi_rate")
    assert rates == approx([4 * (1.05**0.25 - 1), swaps[1] + 0.015, swaps[2] + 0.01])
    with pytest.raises(XlmbsError, match="row 4: it has no mortgage_rate or refi_spread"):
        predicted(history)


def test_curves_headed_by_bare_years_count_beside_mortgage_rates():
    curves = beside(CURVES, mortgage_rate=0.045)
    history, without = history_of(SHARES), [[row[0], row[2]] for row in curves]
    assert predicted(history, [["date", 10, "mortgage_rate"], *curves[1:]]) == approx(
        predicted(history, curves)
    )
    assert predicted(history, without) != approx(predicted(history, curves), abs=1e-3)


def test_weekly_rates_may_have_remarks_and_weeks_yet_to_come():
    weeks = [
        ["År", "Uge", "Kort rente", "Lang rente (DKK)", "Kort euro rente", None],
        [2023, "Uge 43", 3.9, 5.3, None, "Eurorenten er fra ugen før"],
        [2024, 4, 3.5, 4.2, 3.1, None],
        [None, 53, None, None, None, None],
        ["Metoden er ændret i 2013", None, None, None, None, None],
    ]
    assert (1 + predicted(history_of(SHARES[:2]), weeks, column="refi_rate") / 4) ** 4 == approx(
        [1.053, 1.042]
    )


def test_a_fit_lists_the_columns_that_played_no_part():
    history = beside(history_of(SHARES), price=104, gain=0.1, refi_sprad=90)
    curves = beside(CURVES, refi_spread=100, sigma=0.007, mortgage=0.04)
    always = {"place", "history, column refi_sprad", "curves, column mortgage", "curves, column sigma"}
    assert part(call("GAIN_FIT", history, curves, None, "delivery=FALSE"), "unused").keys() == always | {
        "history, column gain",
        "history, column price",
    }
    assert (
        part(
            call(
                "PROBIT_FIT",
                history[:1] + [[*row[:5], row[3], 90] for row in history[1:]],
                curves,
                None,
                "gain",
            ),
            "unused",
        ).keys()
        == always
    )
    handles = [["model", "mortgage"], *([model, 0.04] for model in MODELS)]
    assert "unused" not in str(call("XLMBS_SHOW", call("GAIN_FIT", history_of(SHARES), CURVES)))
    assert part(call("GAIN_FIT", history_of(SHARES), beside(handles, refi_spread=100)), "unused").keys() == {
        "place",
        "curves, column mortgage",
    }


class TestBondsToday:
    def held(self, shares, bonds=None, curves=CURVES, day="2025-02-14"):
        return call("GAIN_BONDS", history_of(shares), curves, bonds, GAIN, [["date", day]])

    def first_term(self, held, day):
        return figures(held, 103, hull_white(day, 0.025), "name, prepayment_1", GAIN)["prepayment_1"]

    def test_a_drawing_that_only_the_bonds_give_is_kept(self):
        held = self.held(SHARES[:5], [["name", "next_prepayment"], [BOND, 0.4]])
        assert self.first_term(held, "2025-02-14") == approx(0.4)

    def test_what_leaves_far_below_par_is_bought_back_and_burns_nobody_out(self):
        rates = [["date", "mortgage_rate"], *([day, 0.08] for day in NOTICES)]
        weights = part(self.held(SHARES, curves=rates), "terms")["group_weights"].split(";")
        assert list(map(float, weights)) == approx([row[0] for row in call("XLMBS_SHOW", GAIN, "groups")[1:]])

    def test_a_state_is_refused_on_a_date_that_it_does_not_fit(self):
        assert self.first_term(self.held(SHARES), "2025-02-14") == approx(SHARES[-1])
        with pytest.raises(XlmbsError, match="what was prepaid on 2025-07-01 is not known"):
            call("MBS_PRICE", self.held(SHARES), hull_white("2025-08-14", 0.025), GAIN)
        with pytest.raises(XlmbsError, match="which is after the trade date 2024-11-14"):
            call("MBS_PRICE", self.held(SHARES, day="2025-04-07"), hull_white("2024-11-14", 0.025), GAIN)

    def test_mortgage_rates_alone_give_the_trade_date_as_curves_do(self):
        rates = [["date", "mortgage_rate"], *([day, 0.04] for day in NOTICES)]
        assert self.first_term(self.held(SHARES, curves=rates, day=None), "2025-02-14") == approx(SHARES[-1])
