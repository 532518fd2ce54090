"""Each of formualizer's faults, by a call and what Excel gives for it. When one is mended, delete its entry."""

import pytest

from xlmbs.calculator.native.corrections import CORRECTIONS, LIMITS, corrected
from xlmbs.calculator.native.engine import delegated
from xlmbs.calculator.scalars import Failed

# From workbooks that Excel saved, its documentation, or a closed form.
FAULTS = {
    **dict.fromkeys(["SIN", "COS", "TAN"], ((2e8,), "#NUM!")),
    "FACT": ((-0.5,), "#NUM!"),
    "LOG": ((10, 1), "#DIV/0!"),
    "ISPMT": ((1, 2, 0, 3), "#DIV/0!"),
    "NPV": ((-1, [1.0, 2.0]), "#DIV/0!"),
    "FV": ((-1, -2, 1, 0, False), "#DIV/0!"),
    "PMT": ((-1, 2, 1, 0, False), "#NUM!"),
    "IRR": (([-2.0, 1.0], 0.1), -0.5),
    "XIRR": (([-400, 100, 10, 5, 6, 5], [44958, 44986, 45017, 45078, 45108, 45139], 0.1), -0.99775335),
    "XNPV": ((-0.4, [-1, 2], [1, 2]), "#NUM!"),
    "MIRR": (([-5, -3], 0.1, 0.2), -1),
    "IPMT": ((0.1, 2, 2, 1000, 0, True), -1000 / 21),
    "PPMT": ((0.1, 2, 2, 1000, 0, True), -10_000 / 21),
    "CUMIPMT": ((0.8, 36, 18000, 2.7, 9.667, 1), -55999.998775826),
    "CUMPRINC": ((0.01, 36, 8000, 1.2, 8.53, 1), -1339.657929817),
    "TBILLPRICE": ((45332, 45650, 7), "#NUM!"),
    "TBILLYIELD": ((14640, 15006, 3000), -0.95081967),
    "TBILLEQ": ((14640, 15006, 0.5), 0.85229613),
    "DOLLARDE": ((101.135, 32), 101 + 13.5 / 32),
    "DOLLARFR": ((10, 0), "#DIV/0!"),
    "INT": ((4.35 * 100,), 435),
    "FLOOR": ((-10, -7), -7),
    "CEILING": ((-10, -7), -14),
    "FLOOR.MATH": ((0.3, 0.1, 0), 0.3),
    "CEILING.MATH": ((2.1, 0.3, 0), 2.1),
    "DATE": ((0, 0, 1), "#NUM!"),
    "EDATE": ((61, -7), "#NUM!"),
    "EOMONTH": ((61, -7), "#NUM!"),
    "TIME": ((0, 0, -1), "#NUM!"),
    "DAYS360": ((10, 0, False), -10),
    **dict.fromkeys(["MODE", "MODE.SNGL"], (([2, 2, 1, 1],), 2)),
    "UPPER": (("æ",), "Æ"),
    "LOWER": (("Æ",), "æ"),
    "TRIM": ((" a\xa0",), "a\xa0"),
    "FIND": (("", "a", 3), "#VALUE!"),
    "SEARCH": (("Å", "lån", 1), 2),
    "REPLACE": (("abc", 9, 1, "x"), "abcx"),
    "CHAR": ((129,), "\x81"),
    "CODE": (("ł",), 63),
    "NUMBERVALUE": (("3 000,5", ",", None), 3000.5),
    "TEXTBEFORE": (("aXb", ["x"], 1, 1, 0, None), "a"),
    "TEXTAFTER": (("aXb", ["x"], 1, 1, 0, None), "b"),
    "TEXTSPLIT": (("a", [""], None, False, 0, None), "#VALUE!"),
    "TEXT": ((12.0, "$0_)"), "$12 "),
}


def answer(function, name):
    try:
        return function(name, *FAULTS[name][0])
    except Failed as failure:
        return failure.error.code


@pytest.mark.parametrize("name", sorted({*CORRECTIONS, *LIMITS}))
def test_a_correction_is_right_and_still_needed(name):
    excels = pytest.approx(FAULTS[name][1])
    assert answer(corrected, name) == excels
    assert answer(delegated, name) != excels
