"""Write the function reference and the Python functions' types from the registry: python docs/reference.py."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from xlmbs.cells.registry import Function
from xlmbs.core.disk import write_atomically
from xlmbs.functions import all_functions
from xlmbs.hosts.python.typing_stub import stub

PAGE = Path(__file__).with_name("functions.md")
STUB = Path(__file__).parents[1] / "xlmbs" / "__init__.pyi"

_INTRODUCTION = """\
# Function reference

Written by `docs/reference.py` from the functions' declarations; `XLMBS_HELP` gives the same in a sheet. The tests
run every example. The examples are for English Excel: Danish Excel has `;` between arguments.

- Rates and volatilities are decimals, as a cell formatted as percent holds them. Spreads and shifts are basis
  points. Prices and premiums are per 100. [Input](input.md) lists the forms that are read.
- Arguments in brackets are optional, and a blank one takes its default.
- `options` is text such as `"price=dirty; paths=8192"`, or a range with keys in its first column.
- A function with one result takes ranges in place of its numbers, and spills.
- `=XLMBS_ERROR(A1)` gives the message behind an error. A bad row of a table spoils that row alone.
- In Python, each function is there in lower case, as in `xlmbs.curve_df(curve, "10Y")` ([more](python.md)).
"""


def _section(function: Function) -> Iterator[str]:
    job = "It runs as a background job." * function.job
    yield f"\n### {function.name}\n\n`{function.signature}`\n"
    yield " ".join(filter(None, [function.summary, function.details, job])) + "\n"
    for parameter in function.parameters:
        if parameter.options:
            yield "- `options`"
            for option in parameter.options.described().values():
                yield f"  - `{option.name}`: {option.explanation}"
        else:
            yield f"- `{parameter.name}`: {parameter.help}"
    yield f"\n```\n={function.example}\n```"


def text() -> str:
    functions = sorted(all_functions(), key=lambda function: function.category)
    families = [(name, list(members)) for name, members in groupby(functions, lambda each: each.category)]
    lines = [_INTRODUCTION, "| family | functions |", "|---|---|"]
    for name, members in families:
        lines.append(f"| {name} | {', '.join(f'[{each.name}](#{each.name.lower()})' for each in members)} |")
    for name, members in families:
        lines += [f"\n## {name}", *(line for function in members for line in _section(function))]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    write_atomically(PAGE, text().encode())
    write_atomically(STUB, stub().encode())
