"""What the words of a bond's name say. `bond_names` makes a bond of that.

Phrases, the issuer, the coupon and a full date are cut out in turn. What is left are codes, which the exchange writes
without spaces, as in 01E30DA53.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from xlmbs.cells.scalars import dates
from xlmbs.cells.scalars.words import CURRENCIES
from xlmbs.core.memory import remembered
from xlmbs.products.bond import GOVERNMENT
from xlmbs.products.bond_terms import Amortisation

Facts = dict[str, Any]  # fields of `Description`


@dataclass(frozen=True)
class Description:
    """What the words of a name or a cell say of a bond. A field is None or blank where they do not say."""

    issuer: str = ""
    isin: str = ""
    coupons: tuple[float, ...] = ()  # two for 10NYK, which may have lost its comma
    percent: bool = False  # the coupon has its sign
    maturity: date | None = None
    year: int | None = None
    month: int | None = None
    interest_only: bool | None = None
    io_years: int | None = None
    amortisation: Amortisation | None = None
    callable: bool | None = None
    centre: str = ""  # the capital centre
    currency: str = ""
    other_kind: str = ""  # than a fixed-rate bond
    unknown: tuple[str, ...] = ()


_ISSUERS = {
    "NYK": "NYKREDIT REALKREDIT|NYKREDIT|TOTALKREDIT|NYKRE|NYK|TOTKRE|TK",
    "RD": "REALKREDIT DANMARK|RDKRE|RD",
    "NDA": "NORDEA KREDIT REALKREDIT(?:AKTIESELSKAB)?|NORDEA KREDIT|NORDEA|NDASS|NDA",
    "JYKRE": "JYSKE REALKREDIT|JYSKE|JYKRE|JYK|JRK|BRFKREDIT|BRF",
    "DLR": "DLR KREDIT|DLRKRE|DLR",
    "LR": "LR REALKREDIT|LR",
    GOVERNMENT: "KINGDOM OF DENMARK|(?:DEN )?DANSKE? STAT|(?:DANSK )?STATSOBLIGATION|DGB|DGTB|DK",
}
_ISSUER = "|".join(_ISSUERS.values())

_FLOATER: Facts = {"other_kind": "a floater"}
_INDEX_LINKED: Facts = {"other_kind": "an index-linked bond"}
_BULLET: Facts = {"amortisation": "bullet"}
_ANNUITY: Facts = {"amortisation": "annuity"}
_IO: Facts = {"interest_only": True}
_IO_WORD = r"(?:IO|OA|INTEREST.ONLY(?: HYBRID| OPTION)?|AFDRAGSFRI(?:HED|T|E)?|UDEN AFDRAG|AFDR\.? ?FRI)"
_YEARS = r"(?:Y|YRS?|YEARS?|ÅRS?|AARS?)"
_UP_TO = r"(?:(?:MED|M\.|WITH) )?(?:(?:OP TIL|UP TO) )?"

# Whole words. An earlier line wins, so a denial stands above what it denies. A group is the years without repayment.
_PHRASES: dict[str, Facts] = {
    r"(?:IKKE|UDEN|NOT?|NON)[- ](?:IO|AFDRAGSFRI(?:HED)?)|MED AFDRAG|M\. ?AFDRAG": {
        "interest_only": False,
        **_ANNUITY,
    },
    r"(?:NON|NOT|IKKE)[- ]?(?:CALLABLE|KONV\w*)|INK(?:ONV\w*)?|UKONV\w*": {"callable": False},
    r"CALLABLE|KONV(?:ERTERBARE?)?": {"callable": True},
    rf"{_UP_TO}([1-3]?[0-9])[- ]?{_YEARS} {_IO_WORD}": _IO,
    rf"{_UP_TO}{_IO_WORD}\W{{0,3}}(?:I |FOR )?{_UP_TO}([1-3]?[0-9]) ?{_YEARS}": _IO,
    r"(?:IO|FRIHED) ?([123]0)": _IO,
    rf"(?:MED |M\. ?|WITH )?(?!OA\b){_IO_WORD}": _IO,
    r"FF|FLOAT(?:ING|ER)?[- ]TO[- ]FIXED": {"other_kind": "a floating-to-fixed bond"},
    r"CF|FRN|FLT|FLOAT\w*|VAR|VARIAB\w+|(?:CIBOR|CITA|EURIBOR)\w*|CAPPED|(?:RENTE)?LOFT|F-?KORT|FLEXKORT": _FLOATER,
    r"INDEX(?:ED|[- ]LINKED)?|INDEKS\w*|I/L|DGBI|LINKER|INFLATION\w*": _INDEX_LINKED,
    r"BLT|BULLETS?|STÅENDE(?:LÅN)?|STAAENDE|ST\. ?L|RTL|F(?:[1-9]|10)|FLEXLÅN|RENTETILPASNING\w*": _BULLET,
    r"IT[- ]?\(?[12]\)?(?![.,%0-9])": _BULLET,
    r"GOVT|GOVERNMENT": {"issuer": GOVERNMENT},
    r"SER|SERIAL|SERIELÅN": {"amortisation": "serial"},
    r"ANN|ANNUITY|ANNUITET(?:SLÅN)?": _ANNUITY,
    # The loans' length, a terminal's market, and what is taken for granted.
    r"(?:10|15|20|30)[- ]?(?:ÅRIGT?|ÅR|YEARS?|Y)|CORP|MTGE|A[/.]?S|FIXED(?:[- ]RATE)?|FAST(?: RENTE|FORRENTET)?"
    r"|LOANS?|LÅN|BONDS?|OBL|OBLIGATION(?:SLÅN)?|SERIES?|WITH PARTIAL AMORTI[SZ]ATION": {},
}
_CODES: dict[str, Facts] = {
    r"(?:DA|OA|IO)([123]0)": _IO,
    r"([123]0)(?:DA|OA|IO)": _IO,
    r"DA|OA|IO|27S|411[BE]": _IO,
    r"0[1-3][A-I]|2[0-3][A-DS]|111[BE]": _ANNUITY,  # the callable series of Nykredit, RD and Jyske
    r"10[FST]|13[GH]|321[BE]|IT[12]?|RF": _BULLET,
    r"CF|2[12][EGH]|32[GH]|1[125]F|422[BE]|(?:CB|EB|CI)[36]|[36](?:CB|CI)": _FLOATER,
    r"SDRO|SDO|SD|RO": {},
    **{code: {"currency": code} for code in CURRENCIES},
    r"SA|A": {"centre": "A"},  # for annuity, but some banks write it on bullets too
    **{centre: {"centre": centre} for centre in "BES"},
    r"JANUARY?|JAN|JA": {"month": 1},
    r"APRIL|APR|AP": {"month": 4},
    r"JUL[IY]|JUL|JU": {"month": 7},
    r"O[CK]TOBER|O[CK]T|O[CK]": {"month": 10},
    r"NOVEMBER|NOV": {"month": 11},
}
_PHRASE_FORMS = [(re.compile(rf"(?<!\w)(?:{form})(?!\w)\.?"), facts) for form, facts in _PHRASES.items()]
_CODE_FORMS = [(re.compile(form), facts) for form, facts in _CODES.items()]
_YEAR = re.compile(r"(?:19|20)[0-9]{2}|[0-9]{2}")
_LONGEST_CODE = 20  # characters

_TIDY = str.maketrans(
    {"\u2019": "'", "\u2018": "'", "\u00b4": "'", "`": "'", "\u2212": "-", "*": " ", "_": " "}
)
_ISIN = re.compile(r"\b[A-Z]{2}[0-9]{10}\b")
_ASIDE = re.compile(r"\( ?(?:(?P<centre>[A-Z0-9]|GENERAL)|(?:19|20)[0-9]{2}[A-Z]?|ILL) ?\)")
_GLUED = re.compile(rf"^(-?[0-9]{{1,2}})(?:[.,: ]([0-9]{{1,3}}))?(?={_ISSUER})")
_NAMED_ISSUER = re.compile(rf"(?<!\w)(?:{_ISSUER})(?![^\W\d])")
_NUMBER = (
    r"(?<![\w.,/'-])(?P<whole>-?(?:(?:1|0{1,2}(?=[0-9](?:[.,][0-9]| ?%)))?[0-9](?:[.,][0-9]{1,6})?|(?=[½¼¾])))"
    r"(?P<part> ?[½¼¾]| [1357]/[248](?![/0-9]))?"
)
_COUPONS = re.compile(_NUMBER + r" ?(?:%|PCT\b\.?)"), re.compile(_NUMBER + r"(?=[ ']|$)")
_PARTS = {"½": 0.5, "¼": 0.25, "¾": 0.75} | {f"{n}/{d}": n / d for n in (1, 3, 5, 7) for d in (2, 4, 8)}
_WITH_MONTH = re.compile(r"(?<!\w)[0-9]{1,2}[-. ]{0,2}([A-Z]{3,9})[-. ]{0,2}(?:[0-9]{4}|[0-9]{2})(?![0-9])")
_IN_DIGITS = re.compile(r"(?<!\w)([0-9]{1,4})[-./]([0-9]{1,2})[-./]([0-9]{4}|[0-9]{2})(?![0-9])")


@remembered(4096)
def description_of(name: str) -> Description:
    """Returns what a name says. It refuses only a date that does not exist or could be two."""
    text = " ".join(name[:200].upper().translate(_TIDY).split()).removeprefix("XCSE").replace("%3A", ",")
    found: Facts = {}

    def cut(match: re.Match[str], **facts: Any) -> str:
        found.update(facts)
        return " ".join(f"{match.string[: match.start()]} {match.string[match.end() :]}".split())

    if match := _ISIN.search(text):
        text = cut(match, isin=match[0])
    if match := _GLUED.match(text):
        text = cut(match, coupons=_glued_coupons(*match.groups()))
    for form, facts in _PHRASE_FORMS:
        while match := form.search(text):
            text = cut(match, **_with_years(facts, match))
    while match := _ASIDE.search(text):
        text = cut(match, centre=match["centre"] or found.get("centre", ""))
    if match := (re.match(_ISSUER, text) if "coupons" in found else _NAMED_ISSUER.search(text)):
        text = cut(
            match, issuer=next(code for code, form in _ISSUERS.items() if re.fullmatch(form, match[0]))
        )
    if "coupons" not in found and (match := _COUPONS[0].search(text) or _COUPONS[1].search(text)):
        text = cut(match, coupons=(_coupon(match),), percent=match.re is _COUPONS[0])
    if (match := _WITH_MONTH.search(text)) and dates.month_number(match[1]):
        text = cut(match, maturity=dates.day(match[0]))
    elif match := _IN_DIGITS.search(text):
        text = cut(match, maturity=_date_in_digits(match))
    codes = _codes(text, found.get("maturity"))
    return Description(**codes | {name: fact for name, fact in found.items() if fact != ""})


def _with_years(facts: Facts, match: re.Match[str]) -> Facts:
    return facts | {"io_years": int(match[1])} if match.groups() else facts


def _glued_coupons(whole: str, decimals: str | None) -> tuple[float, ...]:
    """The exchange may drop the comma: 35NYK is 3.5%."""
    if decimals or len(whole.lstrip("-")) == 1:
        return (float(f"{whole}.{decimals or 0}") / 100,)
    return (int(whole) / 1000,) if whole.endswith(("5", "00")) else (int(whole) / 1000, int(whole) / 100)


def _coupon(match: re.Match[str]) -> float:
    digits, part = match["whole"].replace(",", "."), _PARTS[match["part"].strip()] if match["part"] else 0.0
    return (float(digits.lstrip("-") or 0) + part) / (-100 if digits.startswith("-") else 100)


def _date_in_digits(match: re.Match[str]) -> date:
    """The year is last in a name. Terminals put the month first, so the day must be plain: a term, or above 12."""
    low, high = sorted(map(int, match.groups()[:2]))
    if len(match[1]) <= 2 and (high > 12 or (low == 1 and high in (1, 4, 7, 10))):
        month, day = (low, high) if high > 12 else (high, low)
        return dates.day(f"{dates.full_year(match[3])}-{month}-{day}")
    return dates.day(match[0])


def _codes(text: str, maturity: date | None) -> Facts:
    """Digits are the year only where no other is given: OA30 is either 2030 or thirty years."""
    text = re.sub(r"\b(0[1-3](?= [A-I]\b)|2[0-7](?= S\b)|[1-4][12][12](?=[. ][BE]))[. ]", r"\1", text)
    words = re.findall(r"[^\s.,'()/-]+", text)
    readings = [list(_readings(word)) if len(word) <= _LONGEST_CODE else [] for word in words]
    years = (None, maturity and maturity.year)
    chosen = [
        next((each for year in years for each in ways if each.get("year") == year), None) for ways in readings
    ]
    dated = [at for at, ways in enumerate(readings) if any("year" in each for each in ways)]
    if dated and not maturity:
        at = max(dated, key=lambda at: (chosen[at] is None, len(words[at]) == 4, at))
        chosen[at] = next(each for each in readings[at] if "year" in each)
    found: Facts = {"unknown": tuple(word for word, each in zip(words, chosen, strict=True) if each is None)}
    for each in chosen:
        found |= each or {}
    return found


def _readings(word: str) -> Iterator[Facts]:
    """Each way to divide a word into known codes and at most one year."""
    if not word:
        yield {}
    for end in range(len(word), 0, -1):
        head = word[:end]
        starts = [_with_years(facts, match) for form, facts in _CODE_FORMS if (match := form.fullmatch(head))]
        if _YEAR.fullmatch(head):
            starts.append({"year": dates.full_year(head)})
        if starts:
            rests = {tuple(rest.items()): rest for rest in _readings(word[end:])}.values()
            yield from (
                start | rest
                for start in starts
                for rest in rests
                if not start.keys() & rest.keys() & {"year"}
            )
