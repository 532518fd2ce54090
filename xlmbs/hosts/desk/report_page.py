"""Setting a day's report as one HTML page, with its charts as inline SVG."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from datetime import date
from itertools import accumulate
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, date2num
from matplotlib.figure import Figure

from xlmbs.analytics.days.periods import SOURCES
from xlmbs.cells.scalars import words
from xlmbs.cells.values import CellError
from xlmbs.core.errors import Refusal
from xlmbs.core.version import __version__

BLUE, RED, GREY = "#23527c", "#b3392f", "#66707a"
LONGEST_LABEL = 24  # letters
_STYLE = {
    "svg.fonttype": "none",  # The browser sets the text, so it has every letter and can be searched.
    "text.parse_math": False,
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans"],
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    **{f"axes.spines.{side}": False for side in ("left", "right", "top", "bottom")},
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
}


def page_of(parts: dict[str, Any], title: str, source: str) -> str:
    """Returns the page for what `Report.parts` gave. Every text in it is escaped."""
    setter = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    setter.filters |= {"shown": shown, "bars": _bars, "line": _line}
    setter.tests["failed"] = lambda value: isinstance(value, Refusal | CellError)
    template = setter.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    return template.render(parts, title=title, source=source, sources=SOURCES, version=__version__)


def shown(cell: Any, form: str = "") -> str:
    """Returns a cell as the page has it. A number takes the format `form`, and an error is n/a."""
    if isinstance(cell, CellError | Refusal):
        return "n/a"
    if isinstance(cell, date):
        return f"{cell.day} {cell:%b %Y}"
    if form and isinstance(cell, int | float):
        text = format(float(cell), form)
        return text.replace("-", "\N{MINUS SIGN}") if text.strip("+-0.%") else text.lstrip("+-")
    return "" if cell is None else words.text(cell)


def _chart(name: str, size: tuple[float, float], draw: Callable[[Axes], None]) -> Markup:
    """Returns an svg element, which no style of the user's own affects. `name` is read out in its place."""
    with matplotlib.style.context(["default", _STYLE, {"svg.hashsalt": name}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Matplotlib's font only measures the text.
        figure, text = Figure(size, layout="constrained"), io.StringIO()
        draw(figure.subplots())
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    box, content = re.findall(r'<svg [^>]*viewBox="([^"]*)"[^>]*>(.*)', text.getvalue(), re.DOTALL)[0]
    return Markup('<svg role="img" aria-label="{}" viewBox="{}">').format(name, box) + Markup(content)


def _bars(pairs: Sequence[tuple[str, float]], name: str) -> Markup:
    """Returns a chart with a bar and the amount for each label. Long labels make it wider."""
    labels = [
        " ".join(label[:LONGEST_LABEL].split()) + "…" * (len(label) > LONGEST_LABEL) for label, _ in pairs
    ]

    def draw(axes: Axes) -> None:
        places, amounts = range(len(pairs)), [amount for _, amount in pairs]
        axes.barh(places, amounts, 0.65, color=[RED if amount < 0 else BLUE for amount in amounts])
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.set(xticks=[], ylim=(len(pairs) - 0.5, -0.5))
        axes.set_yticks(places, labels)
        texts = [shown(amount, ",.0f") for amount in amounts]
        margin = 6 + 5 * max(map(len, texts))  # The amounts stand in a column, so many points to the right.
        for place, text in enumerate(texts):
            axes.annotate(
                text,
                (1, place),
                (margin, 0),
                ("axes fraction", "data"),
                "offset points",
                ha="right",
                va="center",
            )

    return _chart(name, (max(3.7, 2.2 + 0.115 * max(map(len, labels))), max(1.8, 0.16 * len(pairs))), draw)


def _line(daily: Sequence[dict[str, Any]], start: date) -> Markup:
    """Returns a chart of the daily results, summed from the close of `start`."""

    def draw(axes: Axes) -> None:
        days = date2num([start, *(row["name"] for row in daily)])
        amounts = list(accumulate((row["result"] for row in daily), initial=0.0))
        axes.plot(days, amounts, color=BLUE, linewidth=1.4)
        axes.fill_between(days, amounts, color=BLUE, alpha=0.1, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.grid(axis="y", color="#e3e7eb", linewidth=0.6)
        axes.set_xticks(days[:: -(len(days) // 5 + 1)])
        axes.xaxis.set_major_formatter(DateFormatter("%d %b"))
        axes.yaxis.set_major_formatter(lambda amount, _: shown(amount, ",.0f"))

    return _chart("The result so far this year", (3.7, 2.6), draw)
