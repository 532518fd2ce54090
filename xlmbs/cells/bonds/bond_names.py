"""Bonds by their names: "NYK 1 01Oct50 IO (E)" at a bank, "NYKRE 1 10/01/50" on a terminal, "1NYK01EDA50" on Nasdaq.

A name with any word that is not understood is refused, as that word may mean a floater or a bullet.
"""

import re
from dataclasses import replace
from datetime import date
from functools import lru_cache

from xlmbs.cells.scalars import dates
from xlmbs.core.errors import InvalidInput, require
from xlmbs.market.tenor import add_months
from xlmbs.products.bond import Bond

OPENING_YEARS = 3.0
LOAN_YEARS = 30
INTEREST_ONLY_YEARS = 10

_ISSUERS = {
    "NYK": "NYKREDIT REALKREDIT|NYKREDIT|TOTALKREDIT|NYKRE|NYK|TK",
    "RD": "REALKREDIT DANMARK|RDKRE|RD",
    "NDA": "NORDEA KREDIT|NORDEA|NDASS|NDA",
    "JYKRE": "JYSKE REALKREDIT|JYSKE|JYKRE|JYK|JRK|BRFKREDIT|BRF",
    "DLR": "DLR KREDIT|DLRKRE|DLR",
    "LR": "LR REALKREDIT|LR",
}
_ISSUER = "|".join(_ISSUERS.values())
# The fixed-rate callable series of Nykredit, RD and Jyske, and words that leave the cash flows as they are.
_IO_SERIES = r"DA|OA|27 ?S|411\.?E"
_WORD = rf"{_IO_SERIES}|0[1-3] ?[A-I]|2[0-3] ?S|111\.?E|SDRO|SDO|SD|ANNUITET|ANNUITY|ANN|SA|A|E|S"
_SERIES = rf"(?:(?>{_WORD}) ?){{0,5}}"
_COUPON = (
    r"(?P<coupon>-?[0-9]{1,2}(?:[.,][0-9]{1,4})?|(?=[½¼¾]))(?P<part> ?[½¼¾]| [1357]/[248])?(?: ?%| PCT\.?)?"
)
_MATURITY = (
    r"(?P<maturity>[0-9]{1,2}[-. ]{0,2}[A-Z]{3}[-. ]{0,2}[0-9]{2,4}|[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{2,4}"
    r"|(?:(?:JAN|APR|JUL|OCT|OKT)[- ]?|')?(?:19|20)?[0-9]{2})"
)
_END = rf"(?P<before>{_SERIES}){_MATURITY} ?(?P<after>{_SERIES})"
_FORMS = (
    re.compile(rf"(?:(?P<issuer>{_ISSUER}) ?)?{_COUPON}(?: |(?=')){_END}"),
    re.compile(rf"(?:XCSE)?{_COUPON} ?(?P<issuer>{_ISSUER}) ?{_END}"),
)
_IO = re.compile(
    r"(?:\b(?P<first>[123]0) ?(?:Y|ÅRS?) )?"
    r"(?<![^\W\d])(?:IO|OA|INTEREST.ONLY|(?:MED )?AFDRAGSFRI(?:HED|T)?|UDEN AFDRAG)"
    r"(?: ?(?P<years>[1-3]?[0-9]) ?(?:Y|ÅR)|(?<=IO) ?(?P<bare>[123]0)|(?<= OA)(?P<joined>[13]0)(?= |$))?(?!\w)"
)
# A capital centre, a year of opening or an ISIN in brackets, and words for what is taken for granted.
_ASIDE = re.compile(
    r"\( ?(?:[A-Z0-9]|20[0-9]{2}[A-Z]?|[A-Z]{2}[0-9]{10}) ?\)|[()]"
    r"|\b(?:MED AFDRAG|(?:IKKE|UDEN|NO|NON)[- ](?:IO|AFDRAGSFRI(?:HED)?)|(?<!-)CALLABLE|KONV(?:ERTERBAR)?)\b\.?"
)
_NOT_CALLABLE = re.compile(
    r"\b(?:CF|RF|IT|RTL|INK(?:ONV\w*)?|FRN|FLOATER|VAR|(?:CIBOR|CITA)\w*|DGB|F[1-9]"
    r"|(?:NON|IKKE)[- ](?:CALLABLE|KONV\w*))\b"
)
_BULLET = re.compile(r"\b(?:BULLET|STÅENDE)\b")
_PARTS = {"½": 0.5, "¼": 0.25, "¾": 0.75} | {f"{n}/{d}": n / d for n in (1, 3, 5, 7) for d in (2, 4, 8)}


def _words(name: str) -> str:
    text = " ".join(name[:200].upper().split())
    require(not _NOT_CALLABLE.search(text), f"{name[:60]!r} does not name a fixed-rate callable bond")
    return " ".join(_ASIDE.sub(" ", text).split())


def _io_years(io: re.Match[str]) -> int:
    return int(next(filter(None, io.groups()), INTEREST_ONLY_YEARS))


def labelled(bond: Bond, label: str) -> Bond:
    """A bond with the terms that stand beside its label. What the label says counts too, and must agree."""
    text = _words(label)
    try:
        named = bond_from_name(label, bond.maturity)
    except InvalidInput:
        bond = replace(bond, name=label, amortisation="bullet" if _BULLET.search(text) else bond.amortisation)
        return interest_only(bond, _io_years(io)) if (io := _IO.search(text)) else bond
    return agreeing(named, bond)


def agreeing(named: Bond, bond: Bond) -> Bond:
    require(
        abs(named.coupon - bond.coupon) < 1e-9 and named.maturity == bond.maturity,
        f"the name {named} disagrees with the coupon {bond.coupon:.3%} and maturity {bond.maturity} beside it",
    )
    return named


@lru_cache(maxsize=4096)
def bond_from_name(name: str, beside: date | None = None) -> Bond:
    """`beside` is the maturity as it is given elsewhere, which completes a name that has only its year."""
    text = _words(name)
    io = _IO.search(text)
    rest = " ".join(_IO.sub(" ", text).split())
    match = next(filter(None, (form.fullmatch(rest) for form in _FORMS)), None)
    if not match:
        advice = (
            "an ISIN alone does not give the terms"
            if re.fullmatch(r"[A-Z]{2}[0-9]{10}", text)
            else "need a handle"
        )
        raise InvalidInput(
            f"cannot read {name[:60]!r} as a bond; {advice}, or a name such as NYK 1 01Oct50 IO, or coupon and maturity"
        )
    written = match["issuer"] or ""
    issuer = next((code for code, spellings in _ISSUERS.items() if written in spellings.split("|")), "")
    bond = Bond(
        _coupon(match),
        _maturity(match["maturity"], beside),
        opening_years=OPENING_YEARS,
        issuer=issuer,
        name=name,
    )
    if io:
        return interest_only(bond, _io_years(io))
    series = re.findall(_WORD, f"{match['before']} {match['after']}")
    return interest_only(bond) if any(re.fullmatch(_IO_SERIES, word) for word in series) else bond


def interest_only(bond: Bond, years: int = INTEREST_ONLY_YEARS) -> Bond:
    require(
        0 < years <= LOAN_YEARS,
        f"an interest-only period of {years} years does not fit a {LOAN_YEARS}-year loan",
    )
    return replace(bond, io_until=add_months(bond.maturity, -max(12 * (LOAN_YEARS - years), 3)))


def _coupon(match: re.Match[str]) -> float:
    digits = match["coupon"].replace(",", ".")
    if re.fullmatch(r"[0-9]{2}", digits) and match.end("coupon") == match.start("issuer"):
        require(
            digits[1] == "5",
            f"the coupon {digits} in {match[0]!r} could lack a comma; write it with a % sign",
        )
        return int(digits) / 1000  # the exchange drops the comma: 35NYK is 3.5%
    part = _PARTS[match["part"].strip()] if match["part"] else 0.0
    return (float(digits or 0) + (-part if digits.startswith("-") else part)) / 100


def _maturity(written: str, beside: date | None) -> date:
    """A year alone means 1 October, when nearly all series mature."""
    if short := re.fullmatch(r"([A-Z]{3})?[-' ]?([0-9]+)", written):
        if beside and not short[1] and (beside.year, beside.day) == (dates.full_year(short[2]), 1):
            return beside
        return date(dates.full_year(short[2]), dates.month_number(short[1] or "OCT") or 10, 1)
    if numeric := re.fullmatch(r"([0-9]{1,2})[-./]([0-9]{1,2})[-./]([0-9]{2}|[0-9]{4})", written):
        day, month = sorted(map(int, numeric.groups()[:2]))
        if day == 1 and month in (1, 4, 7, 10):  # a term, so it is plain which is the day
            return dates.day(f"{dates.full_year(numeric[3])}-{month}-1")
    return dates.day(written)
