from pathlib import Path

import numpy as np
import openpyxl
import pytest
import statsmodels.api as sm


@pytest.fixture(scope="module")
def book():
    return openpyxl.load_workbook(Path(__file__).parents[2] / "workbooks" / "prepayment.xlsx", data_only=True)


def values(sheet, area):
    return np.array([[cell.value for cell in row] for row in sheet[area]], dtype=float)


def test_column_b_of_the_fits_is_the_probit_of_the_variables_shown(book):
    table = values(book["By term"], f"D6:J{book['Prepayments'].max_row}")
    family = sm.families.Binomial(sm.families.links.Probit())
    peer = sm.GLM(table[:, 0], sm.add_constant(table[:, 3:]), family).fit()
    assert values(book["Fits"], "E6:E10").ravel() == pytest.approx(peer.params, rel=1e-5)
    assert table[:, 1] == pytest.approx(peer.fittedvalues, abs=1e-6)


def test_the_stanton_intervals_hold_the_parameters_that_were_simulated(book):
    _, lower, upper, true = values(book["Fits"], "C22:F25").T
    assert np.all((lower < true) & (true < upper))


def test_every_sheet_of_the_history_says_that_it_is_simulated(book):
    shown = [sheet for sheet in book if sheet.sheet_state == "visible"]
    assert {sheet.title for sheet in shown if "simulated" not in sheet["B2"].value} == {"Market", "Handles"}
