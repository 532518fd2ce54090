"""A book's risk in one table, and its limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, get_args

from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.bonds.limit_tables import Limit, is_meant, read_limits
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import Whole
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import words
from xlmbs.cells.values import Cell
from xlmbs.core.errors import InvalidInput, Refusal, located, require, unknown
from xlmbs.core.remarks import Remark, remark_again
from xlmbs.functions.arguments import Cells, OneModel, OnePrepayment, Share, listed
from xlmbs.functions.days.options import Curves
from xlmbs.functions.risk.bond_risk import Scenarios
from xlmbs.functions.risk.book_risk import IN_MONEY, OF_MOVES, RATIOS, BookRisk, BookRiskOptions, Part, Side
from xlmbs.functions.risk.past_moves import PastSpreads
from xlmbs.functions.risk.totals import Members, TotalOptions
from xlmbs.functions.samples import HOLDINGS, HULL_WHITE

_CHOICES = (*IN_MONEY, "share", *RATIOS, "buckets", "scenarios", "stress_loss", *OF_MOVES)
_USUAL = (
    "market_value",
    *RATIOS,
    "bpv",
    "convexity",
    "spread_risk",
    "vega",
    "buckets",
    "scenarios",
    "stress_loss",
)


@dataclass(frozen=True)
class ReportOptions(TotalOptions, BookRiskOptions):
    figures: Annotated[tuple[str, ...], listed(words.choice(_CHOICES, "figure"))] = option(
        (), f"Any of {', '.join(_CHOICES)}. Default: the usual ones, and all that the arguments allow."
    )


@worksheet(
    "Risk", example=[HOLDINGS, HULL_WHITE, None, None, None, None, None, "group=portfolio; buckets=5Y, 20Y"]
)
def mbs_risk(
    holdings: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    scenarios: Scenarios | None = None,
    benchmark: Cells | None = None,
    curves: Curves | None = None,
    history: PastSpreads | None = None,
    options: ReportOptions = ReportOptions(),
) -> Rows:
    """A book's value, risk, buckets, gains in scenarios and value at risk, by group and against a benchmark.

    Args:
        holdings: As for MBS_PORTFOLIO.
        scenarios: As for MBS_SCENARIOS. Default: the supervisor's six.
        benchmark: A second table of holdings, which is scaled to the book's market value. The column side then tells
            the rows book, benchmark and difference apart.
        curves: As for MBS_VAR. They add var and shortfall, and with a benchmark the yearly tracking_error.
        history: As for MBS_VAR.
    """
    risk = BookRisk(holdings, model, prepayment, scenarios, benchmark, curves, history, options)
    asked = options.figures or (*_USUAL, *OF_MOVES[: 2 + bool(benchmark)] * bool(curves))
    options.check_over(model, asked)
    has_moves = not set(asked).isdisjoint(OF_MOVES)
    require(has_moves or not curves, "curves: none of the figures uses them")
    require(
        {"scenarios", "stress_loss"} & set(asked) or not scenarios, "scenarios: none of the figures uses them"
    )
    require(benchmark or "tracking_error" not in asked, "tracking_error needs a benchmark")
    require(options.group or options.total, "total=FALSE needs a group")
    several = {"buckets": risk.buckets, "scenarios": risk.scenarios}
    names = [name for each in asked for name in several.get(each, [each])]
    rows: list[list[object]] = [["name", *["side"] * bool(benchmark), *names, *["notes"] * has_moves]]
    for label, members in [*risk.groups(options.group).items(), *[("total", risk.whole)] * options.total]:
        for side in get_args(Side)[: 3 if len(members) > 1 else 1]:
            part = Part(members, side)
            figures = [risk.figure(name, part) for name in names]
            rows.append(
                [label, *[side] * bool(benchmark), *figures, *([risk.notes(part)] if has_moves else [])]
            )
    return rows


@dataclass(frozen=True)
class LimitOptions(BookRiskOptions):
    near: Share = option(0.9, "The use from which a limit is near, unless its row has its own. Default 90%.")


_LIMITS = [["figure", "group", "min", "max"], ["duration", None, 3, 7], ["bpv", "portfolio", None, 3e6]]


@worksheet("Risk", example=[HOLDINGS, HULL_WHITE, None, _LIMITS])
def mbs_limits(
    holdings: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None,
    limits: Annotated[list[Limit], Whole(read_limits)],
    scenarios: Scenarios | None = None,
    benchmark: Cells | None = None,
    curves: Curves | None = None,
    history: PastSpreads | None = None,
    options: LimitOptions = LimitOptions(),
) -> Rows:
    """Each limit's value, its use, and its status: ok, near, breach, empty if nothing is held, or error.

    Args:
        holdings: As for MBS_PORTFOLIO.
        limits: A table of figure (any of MBS_RISK's, such as bpv, bpv 10Y, share, stress_loss or var), min or max or
            both, and perhaps group, side, near and note. A group is blank for the whole book, such as issuer=NYK for
            one group, or such as issuer for each.
        scenarios: As for MBS_RISK.
        benchmark: As for MBS_RISK, for limits whose side is difference.
        curves: As for MBS_VAR, for limits on var, shortfall or tracking_error.
        history: As for MBS_VAR.
    """
    risk = BookRisk(holdings, model, prepayment, scenarios, benchmark, curves, history, options)
    options.check_over(model, [limit.figure.lower() for limit in limits])
    # A holding that cannot be valued fails the call, not each limit.
    risk.figure("market_value", Part(risk.whole))
    rows: list[list[object]] = [["figure", "group", "side", "value", "min", "max", "use", "status", "notes"]]
    for limit in limits:
        found = attempt(lambda each: list(_checked(risk, each, options.near)), limit)
        failed = [
            limit.figure,
            limit.group,
            limit.side,
            found,
            limit.low,
            limit.high,
            None,
            "error",
            str(found),
        ]
        rows += [failed] if isinstance(found, Refusal) else found
    figures, sides = {row[0] for row in rows}, {limit.side for limit in limits}
    unused = {
        "scenarios": scenarios and figures.isdisjoint([*risk.scenarios, "stress_loss"]),
        "benchmark": benchmark and sides == {"book"},
        "curves": curves and figures.isdisjoint(OF_MOVES),
    }
    remark_again(
        Remark(name, "no limit uses this argument") for name, is_unused in unused.items() if is_unused
    )
    return rows


def _checked(risk: BookRisk, limit: Limit, near: float) -> Iterator[list[object]]:
    """Yields a row for each group that the limit is on."""
    with located(f"limits: row {limit.row}"):
        known = {name.lower().replace("_", " "): name for name in risk.names}
        if (name := known.get(limit.figure.lower().replace("_", " "))) is None:
            raise unknown("figure", limit.figure, risk.names)
        for label, members in _groups(risk, limit.group).items():
            part = Part(members, limit.side)
            value, is_empty = (
                risk.figure(name, part),
                not any(members[:1] if limit.side == "book" else members),
            )
            notes = ". ".join(filter(None, [limit.note, risk.notes(part) if name in OF_MOVES else ""]))
            cells: list[object] = [None, None, "empty"]
            if value is not None:
                status = limit.status(value, near)
                cells = [value, limit.use(value), "empty" if is_empty and status == "ok" else status]
            elif not is_empty:
                notes = f"{label} has no {name}, as its holdings have none or cancel"
                cells = [InvalidInput(notes), None, "error"]
            yield [name, label, limit.side, cells[0], limit.low, limit.high, *cells[1:], notes]


def _groups(risk: BookRisk, written: str) -> dict[Cell, list[Members]]:
    """Returns the members of each group that a limit's cell names. A value alone is looked for in all the columns."""
    if written.lower() == "total":
        return {"total": risk.whole}
    by, _, value = map(str.strip, written.partition("="))
    groups = attempt(risk.groups, [by])
    if value and isinstance(groups, Refusal):
        raise groups
    if not (value or isinstance(groups, Refusal)):
        return {f"{by}={words.text(label)}": members for label, members in groups.items()}
    columns = (
        [by]
        if value
        else dict.fromkeys(
            map(words.key, [*risk.books[0].bonds.unread, "issuer", "kind", "interest_only", "name"])
        )
    )
    found = [
        members
        for column in columns
        for label, members in risk.groups([column]).items()
        if is_meant(value or by, label)
    ]
    require(
        value or found, f"{written} is no column or term of the holdings, and no holding is in such a group"
    )
    require(
        all(each == found[0] for each in found), f"{written} is in several columns; write column={written}"
    )
    return {written: found[0] if found else [[] for _ in risk.books]}
