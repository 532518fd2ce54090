"""Looking inside handles and errors, and help."""

from typing import Annotated

from xlmbs.cells.bonds.bond_list import read_bonds
from xlmbs.cells.examples import Call
from xlmbs.cells.handles import Handle, Rows, is_handle, parts_of, read_handle, stacked
from xlmbs.cells.readers import Whole, one
from xlmbs.cells.registry import FUNCTIONS, worksheet
from xlmbs.cells.scalars.words import key, text
from xlmbs.cells.values import CellError, Grid, is_single, unexpected
from xlmbs.core.errors import unknown
from xlmbs.core.version import __version__
from xlmbs.functions.bonds.bond_handles import shown_fields, shown_values
from xlmbs.functions.bonds.bond_rows import as_table
from xlmbs.functions.samples import CURVE
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Hedge, Product

OneText = Annotated[str, one(text)]


def _parts(grid: Grid) -> dict[str, Rows]:
    first = grid[0][0]
    if is_single(grid) and is_handle(first):
        return parts_of(read_handle(first))
    listed = read_bonds(grid)
    bonds = listed.entries
    if is_single(grid) and isinstance(bonds[0], Hedge):
        return parts_of(Handle(bonds[0]))
    if (
        is_single(grid)
        and not isinstance(bonds[0], Bond)
        and (not isinstance(first, str) or len(first) > 200)
    ):
        raise unexpected(first, "a handle, or bonds as for MBS_PRICE")
    terms = shown_fields([bond for bond in bonds if isinstance(bond, Bond)])

    def row(held: Product) -> list[object]:
        if isinstance(held, Hedge):
            return [str(held) if name == "name" else None for name in terms]
        return shown_values(held, terms)

    rows = [row(each) if isinstance(each, Product) else each for each in bonds]
    unused = {"unused": [("place", "reason"), *listed.unused]} if listed.unused else {}
    return {"terms": as_table(terms, rows), **unused}


@worksheet("Service", example=[Call("CURVE_SHIFT", CURVE, 25), "shifts"])
def xlmbs_show(handle: Annotated[dict[str, Rows], Whole(_parts)], part: OneText | None = None) -> Rows:
    """What a handle holds: its inputs as they were read, its parameters and any fit errors.

    Args:
        handle: Any handle; or bonds by name or in a table, to see how their terms are read and what is unused.
        part: The name of one table. Default: all of them, each under its name.
    """
    if part is None:
        return stacked(handle)
    if key(part) not in handle:
        raise unknown("part", part, handle)
    return handle[key(part)]


@worksheet("Service", example=[1])
def xlmbs_error(cell: Annotated[Grid, Whole(lambda grid: grid)] | None = None) -> str:
    """The message behind an error, or empty text if there is no error.

    Args:
        cell: A cell that shows an error, or a range, whose first error is explained.
    """
    for row in cell or []:
        for value in row:
            if isinstance(value, CellError):
                return value.message or f"{value.code} with no message from xlmbs"
    return ""


@worksheet("Service", example=["CURVE_DF"])
def xlmbs_help(name: OneText | None = None) -> Rows:
    """The list of functions, or one function's arguments and options.

    Args:
        name: A function's name. Default: list them all.
    """
    if name is None:
        listed = sorted(FUNCTIONS.values(), key=lambda function: (function.category, function.name))
        return [["function", "category", "description"], *([f.name, f.category, f.summary] for f in listed)]
    function = FUNCTIONS.get(name.upper())
    if function is None:
        raise unknown("function", name, FUNCTIONS)
    rows = [[function.signature, f"{function.summary} {function.details}".strip()]]
    for parameter in function.parameters:
        rows.append([parameter.name, parameter.help])
        if parameter.options:
            rows += [
                [f"  {option.name}", option.explanation] for option in parameter.options.described().values()
            ]
    return [*rows, ["example", str(function.example)]]


@worksheet("Service", example=[])
def xlmbs_version() -> str:
    """The release of xlmbs that is calculating."""
    return __version__
