"""Finding and mending calls of our functions in the text of a formula."""

import re

from xlmbs.functions import FUNCTIONS

_TEXT = r'"(?:[^"]|"")*"'
_SHEET = r"'(?:[^']|'')*'"
# What Excel puts before a function whose add-in it has not found: a path, a link's number, or _xludf.
_PREFIX = rf"(?:(?:{_SHEET}|\[[0-9]+\]|[\w.]+\.xla\w?)!|_xludf\.)+"
_CALL = re.compile(rf"{_TEXT}|(?<![\w.])({_PREFIX})?([A-Za-z]\w*)(?=\()|{_SHEET}", re.IGNORECASE)
_OURS = re.compile(r"(?:(?:.*\bxlmbs\.xla\w?'?|\[[0-9]+\])!|_xludf\.)+", re.IGNORECASE | re.DOTALL)


def called(formula: str) -> set[str]:
    """Our functions in a formula."""
    names = {match[2].upper() for match in _CALL.finditer(formula) if match[2]}
    return names & FUNCTIONS.keys() if formula.startswith(("=", "{=")) else set()


def calls_a_job(formula: str) -> bool:
    return any(FUNCTIONS[name].job for name in called(formula))


def repaired(formula: str) -> str:
    """The formula without another PC's add-in path before our functions. Other add-ins keep theirs."""

    def plain(match: re.Match[str]) -> str:
        ours = match[1] and match[2].upper() in FUNCTIONS and _OURS.fullmatch(match[1])
        return match[2].upper() if ours else match[0]

    return _CALL.sub(plain, formula)
