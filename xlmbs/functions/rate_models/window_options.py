"""The options of functions that estimate from a history of curves."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

from xlmbs.analytics.forecasts.windows import known_on
from xlmbs.cells.options import option
from xlmbs.cells.readers import Each
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.values import Cell
from xlmbs.core.errors import require
from xlmbs.fitting.rates.pca import Components
from xlmbs.functions.arguments import Share, listed
from xlmbs.functions.rate_models.fhjm_model import HistoryOptions
from xlmbs.market.history import CurveHistory
from xlmbs.market.tenor import Tenor


def _day(cell: Cell) -> date | int:
    return (
        numbers.whole(cell) if numbers.is_number(cell) and numbers.number(cell) < 18_000 else dates.day(cell)
    )


Numbers = Annotated[tuple[float, ...], listed(numbers.number)]
Tenors = Annotated[tuple[Tenor, ...], listed(dates.tenor)]
Length = Annotated[Tenor, Each(dates.tenor)]
Day = Annotated[date | int, Each(_day)]


def day_in(history: CurveHistory, day: date | int, name: str) -> float:
    """A date, or a day's number, as the history counts it."""
    wanted = "a date" if history.dated else "a day's number, as the history has no dates"
    require(isinstance(day, date) == history.dated, f"{name}: found {day}, but need {wanted}")
    return day.toordinal() if isinstance(day, date) else day


@dataclass(frozen=True)
class WindowOptions(HistoryOptions):
    window: Length | None = option(None, "Use only this much of the history, such as 2Y. Default: all of it.")
    end: Day | None = option(None, "Ignore the history after this date or day number.")

    def last_day(self, history: CurveHistory) -> float:
        last = (
            history.days[-1] if self.end is None else min(day_in(history, self.end, "end"), history.days[-1])
        )
        require(last >= history.days[0], f"end: the history starts after {self.end}")
        return float(last)

    def recent(self, history: CurveHistory) -> CurveHistory:
        return known_on(history, self.last_day(history), self.window, self.days_a_year)


@dataclass(frozen=True)
class ComponentOptions(WindowOptions):
    factors: int | None = option(None, "The number of principal components, in place of explained.")
    explained: Share = option(
        0.95, "Keep components until they explain this share of the variance. Default 95%."
    )

    def components(self, history: CurveHistory) -> Components:
        found = Components.of(history, self.rate_type, self.days_a_year)
        return found.explaining(self.explained) if self.factors is None else found.first(self.factors)
