"""TEXT: a value in a number format, written as in English Excel."""

import re
from datetime import timedelta
from decimal import ROUND_HALF_UP, Context, Decimal

from xlmbs.calculator.scalars import Failed, Unsupported, as_number, as_text, demand
from xlmbs.calculator.typed_text import MONTHS
from xlmbs.cells.scalars.dates import EXCEL_EPOCH, current_epoch
from xlmbs.cells.values import Cell

_TOKEN = re.compile(
    r'"[^"]*"|[\\_*].|\[(?:red|blue|green|black)]|general|am/pm|y+|m+|d+|h+|s+|[-+0#?,.%;() /:$€£@x\'=<>&!^~{}]',
    re.IGNORECASE | re.DOTALL,
)
# Fractions, and the decimal comma or the dot for thousands of a Danish format.
_FOREIGN = re.compile(r"[0#?] ?/ ?[0-9#?]|0,(?:0{1,2}|0{4,})(?![0#,.])|#\.##0|0,#")
_DIGITS = ("0", "#", "?")
_DAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"


def formatted(value: Cell, code: str) -> str:
    tokens = _TOKEN.findall(code)
    if "".join(tokens) != code or _FOREIGN.search("".join(token for token in tokens if len(token) == 1)):
        raise Unsupported(f"TEXT is given the format {code[:40]!r}, which only Excel applies")
    sections: list[list[str]] = [[]]
    for token in tokens:
        sections.append([]) if token == ";" else sections[-1].append(token)
    try:
        demand(not isinstance(value, bool))
        number = as_number(value)
    except Failed:
        section = sections[-1] if len(sections) > 3 or "@" in sections[-1] else ["@"]
        return "".join(as_text(value) if token == "@" else _literal(token) for token in section)
    sections = sections[:-1] if len(sections) > 1 and "@" in sections[-1] else sections
    at = 1 if number < 0 and len(sections) > 1 else 2 if number == 0 and len(sections) > 2 else 0
    if any(token[0] in "ymdhsaYMDHSA" for token in sections[at]):
        return _moment(abs(number) if at else number, sections[at])
    text, is_zero = _figure(abs(number), sections[at])
    return "-" * (number < 0 and not at and not is_zero) + text


def _literal(token: str) -> str:
    return {'"': token[1:-1], "\\": token[1:], "_": " ", "*": "", "[": ""}.get(token[0], token)


def _figure(number: float, tokens: list[str]) -> tuple[str, bool]:
    """The text, and whether it shows 0."""
    places = [at for at, token in enumerate(tokens) if token in _DIGITS]
    if not places:
        if len(as_text(number)) > 11 and any(token.lower() in ("general", "@") for token in tokens):
            raise Unsupported("TEXT is to shorten a number in the General format, which only Excel does")
        return "".join(
            as_text(number) if t.lower() in ("general", "@") else _literal(t) for t in tokens
        ), False
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole, decimals = [at for at in places if at < point], [at for at in places if at > point]
    written, is_grouped, power = list(map(_literal, tokens)), False, 2 * tokens.count("%")
    for at, token in enumerate(tokens):
        if token == "," and at and (tokens[at - 1] in _DIGITS or not written[at - 1]):
            written[at], groups = "", bool(whole) and at < whole[-1]
            is_grouped, power = (
                is_grouped or groups,
                power - 3 * (not groups),
            )  # a last comma counts in thousands
    step = Decimal(1).scaleb(-len(decimals))
    rounded = Decimal(f"{number:.15g}").scaleb(power).quantize(step, ROUND_HALF_UP, Context(prec=2000))
    front, _, back = f"{rounded:f}".partition(".")
    digits, back, padding = front.lstrip("0"), back.rstrip("0"), {"0": "0", "#": "", "?": " "}
    for nth, at in enumerate(decimals):
        written[at] = back[nth : nth + 1] or padding[tokens[at]]
    slots = [
        *[whole[0] if whole else point] * (len(digits) - len(whole)),
        *whole,
    ]  # the first takes all the rest
    for at in whole:
        written[at] = ""
    for nth, at in enumerate(reversed(slots)):
        digit = digits[-1 - nth] if nth < len(digits) else padding[tokens[at]]
        written[at] = digit + "," * (is_grouped and nth % 3 == 0 < nth and digit.isdigit()) + written[at]
    return "".join(written), not rounded


def _moment(number: float, tokens: list[str]) -> str:
    codes = [token.lower() for token in tokens]
    if "0" in codes and "s" in {code[0] for code in codes}:
        raise Unsupported("TEXT is given a format with parts of a second, which only Excel applies")
    days, seconds = divmod(round(number * 86_400), 86_400)
    last = (EXCEL_EPOCH.max - current_epoch()).days
    demand(
        number >= 0 and days <= last and not set(codes) & set(_DIGITS),
        "#VALUE!",
        "it is no date in that format",
    )
    day = current_epoch() + timedelta(days)
    year, month, date = day.year, day.month, day.day
    if days < 61 and current_epoch() == EXCEL_EPOCH:  # Excel has a 0 January and a 29 February in 1900
        year, month, date = 1900, 1 + (days > 31), days - 31 * (days > 31)
    hour = seconds // 3600
    units = {
        "y": year,
        "m": month,
        "d": date,
        "h": (hour - 1) % 12 + 1 if "am/pm" in codes else hour,
        "s": seconds % 60,
    }
    fields = [at for at, code in enumerate(codes) if code[0] in units]
    written = ["AP"[hour >= 12] + "M" if token.lower() == "am/pm" else _literal(token) for token in tokens]
    for before, at, after in zip([None, *fields], fields, [*fields[1:], None], strict=False):
        unit, width = codes[at][0], len(codes[at])
        is_minute = unit == "m" and (
            (before is not None and codes[before][0] == "h") or (after and codes[after][0] == "s")
        )
        if unit == "y":
            written[at] = str(year)[2 * (width < 3) :]
        elif width < 3 or unit in "hs":
            written[at] = f"{seconds // 60 % 60 if is_minute else units[unit]:0{min(width, 2)}}"
        else:
            name = MONTHS[month - 1] if unit == "m" else _DAYS[day.weekday()]
            written[at] = name[: 3 if width == 3 else 1 if (unit, width) == ("m", 5) else None]
    return "".join(written)
