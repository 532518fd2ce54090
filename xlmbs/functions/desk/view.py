"""DESK_VIEW, and its tables on one bond and on a switch into another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from xlmbs.analytics.days.relative import BETA_DAYS
from xlmbs.cells.bonds.bond_list import BondOptions, attempt, read_holding
from xlmbs.cells.handles import Handle, Rows
from xlmbs.cells.readers import Whole, one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import numbers, words
from xlmbs.cells.tables import Row, find_table, missing_headers
from xlmbs.cells.values import CellError, ErrorInInput, Grid, is_single
from xlmbs.core.errors import Refusal, located, require
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.core.remarks import collected
from xlmbs.functions.arguments import Cells, OnePrepayment
from xlmbs.functions.bonds.prices import mbs_cashflows, mbs_figures, mbs_price
from xlmbs.functions.desk.past import Past, past_of
from xlmbs.functions.desk.screens import FittedModel, Screens, ViewOptions
from xlmbs.functions.desk.today import Record, Today
from xlmbs.functions.samples import HOLDINGS, HULL_WHITE
from xlmbs.products.bond import Bond

PARTS = (
    "checks", "market", "coupons", "book", "groups", "buckets", "stress", "var", "limits", "hedge", "result", "movers",
    "periods", "pair", "switch", "returns", "history", "cashflows",
)  # fmt: skip
OF_A_PAIR = (
    "name", "clean_price", "accrued", "oas", "option_value", "bpv", "convexity", "duration", "spread_risk", "vega",
    "oa_yield", "oa_life", "prepayment_1", "prepayment_2", "prepayment_3", "prepayment_4",
)  # fmt: skip
WIDTH = 14  # of several parts together, so that a sheet's array can have a fixed size
USUAL_NOMINAL = 10e6

_part = words.choice(PARTS, "part")


def _unread(grid: Grid) -> Grid:
    """Returns a table that only some parts read, so that its faults spoil only those. An error is no table."""
    if is_single(grid) and isinstance(grid[0][0], CellError):
        raise ErrorInInput(grid[0][0])
    return grid


Unread = Annotated[Grid, Whole(_unread)]


@dataclass(frozen=True, eq=False)
class View(Screens):
    given_pair: Grid | None

    @lazy
    def _asked(self) -> list[Row]:
        table = find_table(
            self.given_pair or [["name"]], ["name"], ["price", "oas", "pool_factor", "nominal"]
        )
        if table is None:
            raise missing_headers(
                self.given_pair or [], "name, and any of price, oas, pool_factor and nominal"
            )
        rows = {row.number - table.header_row: row for row in table.rows}
        require(rows.keys() <= {1, 2}, "pair: it may have two rows")
        return [rows.get(number, Row(number, {})) for number in (1, 2)]

    def _chosen(self, at: int) -> Record:
        """Returns one bond of the pair and its price. What is left blank comes from the list."""
        asked, today = self._asked[at], self.today
        if asked.has("name"):
            typed = " ".join(asked.read("name", words.text).upper().split())
            listed = [
                row
                for row in today.rows
                if typed in (str(row.get(name)).upper() for name in ("name", "label", "isin"))
            ]
        else:
            listed = [row for row in today.valued if row["kind"] == "callable"][at:]
            require(listed, "name a bond")
        row = listed[0] if listed else {"held": asked.read("name", read_holding), "price": None}
        held, price = row["held"], row["price"]
        require(not (asked.has("price") and asked.has("oas")), "give a price or an OAS, not both")
        require(not isinstance(held, Refusal), str(row.get("problem")))
        if asked.has("pool_factor") and isinstance(held, Bond):
            held = BondOptions(pool_factor=asked.read("pool_factor", numbers.share)).applied_to(held)
        if asked.has("oas"):
            bonds, _ = Today.priced([{"held": held, "price": None}])
            ((price,),) = mbs_price(bonds, *self._models, [[asked.cells["oas"]]])
        price = asked.cells.get("price") or price
        require(
            price or not isinstance(held, Bond), f"{held} has no price in the list; give a price or an OAS"
        )
        if isinstance(price, Refusal):
            raise price
        return {"held": held, "price": price, "isin": row.get("isin", "")}

    def _figures(self, at: int, names: tuple[str, ...]) -> Record:
        return dict(zip(*mbs_figures(*Today.priced([self._chosen(at)]), *self._models, names), strict=True))

    def pair(self) -> Rows:
        first, second = self._figures(0, OF_A_PAIR), attempt(self._figures, 1, OF_A_PAIR)
        return [
            [name, first[name], None if isinstance(second, Refusal) else second[name]] for name in OF_A_PAIR
        ]

    @lazy
    def _switch(self) -> Record:
        sold, bought = (
            self._figures(at, ("bpv", "dirty_price", "oas", "convexity", "vega")) for at in (0, 1)
        )
        require(sold["bpv"] * bought["bpv"] > 0, "no amount of the second bond has the bpv of the first")
        asked, ratio = self._asked[0], sold["bpv"] / bought["bpv"]
        nominal = asked.read("nominal", numbers.amount) if asked.has("nominal") else USUAL_NOMINAL
        require(not self._asked[1].has("nominal"), "the second bond's nominal is worked out; leave it blank")
        gained = {name: nominal * (ratio * bought[name] - sold[name]) / 100 for name in ("convexity", "vega")}
        proceeds, cost = nominal * sold["dirty_price"] / 100, ratio * nominal * bought["dirty_price"] / 100
        pickup = None if None in (sold["oas"], bought["oas"]) else bought["oas"] - sold["oas"]
        return {
            "sold": nominal, "ratio": ratio, "bought": ratio * nominal, "proceeds": proceeds, "cost": cost,
            "cash": proceeds - cost, "oas": pickup, **gained,
        }  # fmt: skip

    def switch(self) -> Rows:
        """Returns what it takes, and what is gained, to sell the first bond and buy the same bpv of the second."""
        return [["figure", "value"], *self._switch.items()]

    def returns(self) -> Rows:
        """Returns both bonds' returns to the horizon, and the switch's gain in money, before interest on its cash."""
        switch, found = self._switch, self._returns([self._chosen(0), self._chosen(1)], self._scenarios)
        rows: list[list[object]] = [["scenario", "first", "second", "gain"]]
        for scenario, first, second in zip(self._scenarios, *found, strict=True):
            is_known = isinstance(first, float) and isinstance(second, float)
            rows.append(
                [
                    scenario.name,
                    first,
                    second,
                    second * switch["cost"] - first * switch["proceeds"] if is_known else None,
                ]
            )
        return rows

    def history(self) -> Rows:
        """Returns the first bond's closes, the latest first."""
        row = self._chosen(0)
        series, names = (
            self.today.earlier().series(str(row["held"]), row["isin"]),
            ("date", "clean_price", "oas"),
        )
        require(series, f"the desk's file has no close of {row['held']}")
        return [
            names,
            *(list(map(series[day].get, names)) for day in sorted(series, reverse=True)[:BETA_DAYS]),
        ]

    def cashflows(self) -> Rows:
        bonds, _ = Today.priced([self._chosen(0)])
        return mbs_cashflows(bonds, *self._models, [[f"{self._figures(0, ('oas',))['oas'] or 0}bp"]])


def _parts(grid: Grid) -> str | dict[str, int]:
    if is_single(grid):
        return _part(grid[0][0])
    require(len(grid[0]) == 2, "need one part, or two columns: parts, and the rows of each")
    heights = {_part(name): numbers.whole(rows) for name, rows in grid}
    require(all(1 <= rows <= 10_000 for rows in heights.values()), "a part has from 1 to 10,000 rows")
    require(heights.keys().isdisjoint(["market"]), "the market is too wide to go with other parts")
    return heights


def _block(name: str, work: Callable[[], Rows], height: int) -> list[list[object]]:
    """Returns a row with the part's name and any message, and then its header and just `height` rows."""
    found = attempt(work)
    rows = [] if isinstance(found, Refusal) else [list(row) for row in found]
    failure = next((cell for row in rows for cell in row if isinstance(cell, Refusal | CellError)), None)
    message = f"{len(rows) - height - 1:,} more rows are not shown" if len(rows) > height + 1 else None
    problem = found if isinstance(found, Refusal) else getattr(failure, "message", failure) or message
    shown = [["failed" if isinstance(cell, Refusal | CellError) else cell for cell in row] for row in rows]
    block = [[name, problem and str(problem)], *shown, *[[]] * (height + 1)][: height + 2]
    return [[*row, *[None] * WIDTH][:WIDTH] for row in block]


@remembered(2)
def _today(holdings: Grid, rates: Handle, prepayment: Any, past: Past | str, past_rates: Handle) -> Today:
    """Returns one object for the calls of one calculation, so that they share the day's rows and figures."""
    return Today(holdings, rates, prepayment, past, past_rates)


@worksheet("Days", example=["market", HOLDINGS, HULL_WHITE])
def desk_view(
    part: Annotated[str | dict[str, int], Whole(_parts)],
    holdings: Cells,
    model: FittedModel,
    prepayment: OnePrepayment | None = None,
    file: Annotated[str, one(words.text)] | None = None,
    options: ViewOptions = ViewOptions(),
    scenarios: Unread | None = None,
    trades: Unread | None = None,
    limits: Unread | None = None,
    pair: Unread | None = None,
) -> Rows:
    """A table of the desk workbook: today's prices and holdings, set against the closes in a desk's file.

    Several parts come under each other in 14 columns. Each then has a row with its name and any message, a header, and
    the number of rows that was asked for.

    Args:
        part: checks, market, coupons, book, groups, buckets, stress, var, limits, hedge, result, movers, periods, pair,
            switch, returns, history or cashflows. Or two columns: parts, and the rows of each.
        holdings: A table of bonds with price and nominal, and perhaps portfolio and benchmark, as MBS_HOLDINGS gives.
        file: As for DESK_TABLE. Only the days before the model's date are read.
        trades: As for MBS_RESULT. Those since the close count.
        limits: As for MBS_LIMITS.
        pair: A header and two rows of name, and any of price, oas, pool_factor and nominal. Blanks come from holdings.
    """
    past = attempt(past_of, file, model.value.curve.date)
    other = options.past_model
    require(
        not other or other.value.curve.date == model.value.curve.date, "past_model: need the model's date"
    )
    if isinstance(past, Refusal) or past.close.rates.value.name == model.value.name:
        other = None
    today = _today(
        holdings, model, prepayment, str(past) if isinstance(past, Refusal) else past, other or model
    )
    view = View(today, options, trades, limits, scenarios, pair)
    with located("holdings"), collected():  # The part checks has the remarks.
        _ = today.rows
    if isinstance(part, str):
        return getattr(view, part)()
    with collected():
        return [row for name, height in part.items() for row in _block(name, getattr(view, name), height)]
