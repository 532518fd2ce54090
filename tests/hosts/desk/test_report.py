"""xlmbs desk report: its figures are the functions', each part says what it lacks, and a browser shows it whole."""

import base64
import re
import subprocess
import sys
from datetime import date
from html.parser import HTMLParser

import pytest
from typer.testing import CliRunner

from tests.hosts.chromium import chromium
from tests.hosts.desk.test_desk_file import TABLES, add
from tests.hosts.processes import environment
from tests.small_desk import CALLABLE, CURVES, DAYS, FLOATER
from tests.tables import records
from xlmbs import call
from xlmbs.cells.days.desk_file import ILLUSTRATIVE
from xlmbs.cells.files.writing import write_table
from xlmbs.cells.values import to_grid
from xlmbs.cli import app

SETTINGS = {"kappa": "0.03"}
LIMITS = [["figure", "group", "max"], ["bpv", "portfolio", 1e6], ["var", None, 1e7]]
BENCHMARK = [["name", "nominal", "price"], ["NYK 1 01Oct50", 1e6, 81]]
RISK = ("nominal", "market_value", "oas", "duration", "bpv", "convexity", "spread_risk", "vega")
BULLET = "NYK 2 01Apr28 IT"
HOSTILE = [
    "<script>document.title='taken'</script><img src=x.png>",
    "Æblegård & Søn $x^$ \\frac {{ 7*7 }} </text></svg> 漢",
    "W" * 150,
]


class Page(HTMLParser):
    """The text, the tables' rows and the charts' texts within each element that has an id of ours."""

    def __init__(self, path):
        super().__init__()
        self.text, self.rows, self.drawn = {}, {}, {}
        self._part, self._cell, self._tag = "", False, ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self._tag = tag
        if tag in ("section", "div") and (name := dict(attrs).get("id")):
            self._part = name
        if tag == "tr":
            self.rows.setdefault(self._part, []).append([])
        if tag in ("td", "th"):
            self.rows[self._part][-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell, self._tag = self._cell and tag not in ("td", "th"), ""

    def handle_data(self, data):
        self.text[self._part] = self.text.get(self._part, "") + data
        if self._cell:
            self.rows[self._part][-1][-1] += data
        if self._tag == "text":
            self.drawn.setdefault(self._part, []).append(data)

    def row(self, part, label):
        return next(row[1:] for row in self.rows[part] if row[0] == label)


def assert_shown(texts, figures):
    """Each text is its figure, rounded to the digits that it has."""
    for text, figure in zip(texts, figures, strict=True):
        if figure in (None, ""):
            assert text == ""
        else:
            digits = text.replace(",", "").replace("−", "-").removesuffix("%")
            half = 0.51 * 10 ** -len(digits.partition(".")[2])
            assert float(digits) == pytest.approx(figure * (100 if "%" in text else 1), abs=half)


def run(file, output, *flags):
    return CliRunner().invoke(app, ["desk", "report", str(file), "-o", str(output), *map(str, flags)])


def report(file, folder, *flags, **tables):
    for name, table in tables.items():
        write_table(folder / f"{name}.csv", to_grid(table))
        flags = (*flags, f"--{name}", folder / f"{name}.csv")
    done = run(file, folder / "report.html", *flags)
    assert done.exit_code == 0, repr(done.exception)
    return Page(folder / "report.html")


def small(folder, rows, header=("name", "price", "nominal", "portfolio"), settings=SETTINGS, **tables):
    """Returns a desk's file of these closes, each of which begins with its place among DAYS."""
    closes = [["date", *header], *([DAYS[at], *rest] for at, *rest in rows)]
    add(folder / "desk.sqlite", settings, **{"curves": CURVES, "closes": closes, **tables})
    return folder / "desk.sqlite"


def stored(part, options=None):
    return call("DESK_TABLE", "illustrative", part, options)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    page = report(ILLUSTRATIVE, folder, "--options", "window=100", limits=LIMITS, benchmark=BENCHMARK)
    return page, (stored("holdings"), *stored("models")[-1][1:3]), folder / "report.html"


def test_value_and_risk_are_those_of_the_functions(example):
    page, book, _ = example
    for group in "portfolio", "kind", "issuer":
        for row in records(
            call("MBS_RISK", *book, None, None, None, None, f"group={group}; figures={','.join(RISK)}")
        ):
            assert_shown(
                page.row("value", row["name"].replace("total", "Total")), [row[name] for name in RISK]
            )
    for row in records(call("MBS_RISK", *book, None, BENCHMARK)):
        assert_shown(page.row("value", row["side"].capitalize())[1:], [row[name] for name in RISK[1:]])
    for chart in "buckets", "scenarios":
        (_, *names), (_, *amounts) = call("MBS_RISK", *book, None, None, None, None, f"figures={chart}")
        assert page.drawn[chart][: len(names)] == [name.removeprefix("bpv ") for name in names]
        assert_shown(page.drawn[chart][len(names) :], amounts)
    assert f"{sum(row['market_value'] for row in records(book[0])):,.0f}" in page.text["summary"]


def test_limits_and_value_at_risk_are_those_of_the_functions(example):
    page, book, _ = example
    past = stored("curves"), stored("figures")
    limits = records(call("MBS_LIMITS", *book, LIMITS, None, None, *past, "window=100"))
    assert [row["status"] for row in limits] == ["ok", "breach", "ok"]
    for (_, group, status, *texts), row in zip(page.rows["limits"][1:], limits, strict=True):
        assert (group, status) == (row["group"].replace("=", ": "), row["status"])
        assert_shown(texts, [row[name] for name in ("value", "min", "max", "use")])
    assert "1 of 3 limits breached" in page.text["summary"]
    (var,) = records(call("MBS_VAR", *book, *past, "window=100"))
    assert f"is {var['var']:,.0f}," in page.text["value-at-risk"]
    assert f"(shortfall) is {var['shortfall']:,.0f}." in page.text["value-at-risk"]
    for row in records(call("MBS_VAR", *book, *past, "window=100; group=portfolio; total=FALSE")):
        assert_shown(page.row("value-at-risk", row["name"]), [row["var"], row["var_alone"]])


def test_results_and_movers_are_those_of_the_file(example):
    page = example[0]
    starts = "2025-04-03", "2025-03-31", "2024-12-30"
    periods = [records(stored("results", f"start={start}; group=portfolio")) for start in starts]
    names = [name for name in periods[0][0] if name not in ("name", "result", "return", "notes")]
    for (_, *texts), name in zip(page.rows["results"][1:], [*names, "result", "return"], strict=False):
        assert_shown(texts, [rows[-1][name] for rows in periods])
    assert_shown(
        page.row("results", "Liquidity"), [rows[0][name] for name in ("result", "return") for rows in periods]
    )
    before, now = records(stored("figures", "start=2025-04-03; name=RD 4 01Oct56"))
    moved = [each for name in ("clean_price", "oas") for each in (now[name], now[name] - before[name])]
    assert page.rows["movers"][1][0] == "RD 4 01Oct56"
    assert_shown(page.rows["movers"][1][1:], moved)


def test_a_short_history_shortens_the_window_and_the_year_and_says_so(tmp_path):
    page = report(ILLUSTRATIVE, tmp_path, "--date", "2024-11-15", limits=LIMITS)
    assert "the file has 29 of the usual 250 moves" in page.text["value-at-risk"]
    assert "Year to date is short: the file has no holdings before 7 Oct 2024" in page.text["results"]
    assert "Month to date is short" not in page.text["results"]
    # No limit is judged on a shorter window.
    assert "1 of 3 limits could not be checked" in page.text["summary"]


def test_an_earlier_day_s_page_is_the_one_that_was_written_on_that_day(tmp_path):
    last, pages = DAYS[4], []
    for name, end in ("then", last), ("now", date.max):
        (folder := tmp_path / name).mkdir()
        tables = {
            key: [rows[0], *(row for row in rows[1:] if str(row[0]) <= str(end))]
            for key, rows in TABLES.items()
        }
        add(folder / "desk.sqlite", SETTINGS, **tables)
        page = report(folder / "desk.sqlite", folder, "--date", last, "--options", "window=3")
        pages.append(page.text)
    assert pages[0] == pages[1]
    assert "shortfall" in pages[0]["value-at-risk"]


def test_a_single_day_without_portfolios_or_limits(tmp_path):
    page = report(small(tmp_path, [(0, BULLET, 99, 1e6)], ("name", "price", "nominal")), tmp_path)
    assert page.row("value", "Total")[0] == "1,000,000"
    assert "no portfolio column" in page.text["value"]
    assert "No limits were given" in page.text["limits"]
    assert "first day" in page.text["results"]
    assert "first day" in page.text["movers"]
    assert "at least 20 past moves, and the curves have 0" in page.text["value-at-risk"]


def test_prices_without_nominals_give_only_movers(tmp_path):
    page = report(small(tmp_path, [(0, BULLET, 99), (1, BULLET, 99.25)], ("name", "price")), tmp_path)
    assert all("only if it has a nominal" in page.text[part] for part in ("value", "results"))
    assert page.row("movers", "NYK 2 01Apr28 IT")[:2] == ["99.25", "+0.25"]


def test_a_book_that_opens_after_its_prices_has_no_result_of_zero(tmp_path):
    file = small(
        tmp_path, [(0, BULLET, 99, None, None), (5, BULLET, 99, 1e6, "A"), (6, BULLET, 99, 1e6, "A")]
    )
    assert (
        "No result: this is the book's first day" in report(file, tmp_path, "--date", DAYS[5]).text["results"]
    )
    assert "Year to date is short" in report(file, tmp_path).text["results"]


@pytest.mark.parametrize("bad", [("no bond", 99), (CALLABLE, "much"), (CALLABLE, None), (FLOATER, -5)])
def test_a_holding_without_a_value_leaves_no_total(tmp_path, bad):
    rows = [(0, BULLET, 99, 1e6, "A"), (1, BULLET, 99, 1e6, "A"), (1, *bad, 1e6, "B")]
    page = report(small(tmp_path, rows), tmp_path, "--options", "window=1", limits=LIMITS)
    assert set(page.row("value", "Total")) == set(page.row("value", "B")) == {"n/a"}
    assert page.row("value", "A")[0] == "1,000,000"
    assert f"No value for {bad[0]}" in page.text["summary"]
    assert all(f"{bad[0]} has no value" in page.text[part] for part in ("limits", "value-at-risk"))
    assert bad[0] in page.text["warnings"]


def test_a_failed_day_spoils_the_periods_that_hold_it(tmp_path):
    rows = [(at, BULLET, "much" if at == 2 else 99, 1e6, "A") for at in range(7)]
    page = report(small(tmp_path, rows), tmp_path)
    assert [text == "n/a" for text in page.row("results", "Result")] == [False, False, True]
    assert f"Year to date has no result: {BULLET} on {DAYS[2]}" in page.text["results"]


def test_a_holding_at_an_earlier_price_is_told_at_the_top(tmp_path):
    rows = [
        (0, BULLET, 99, 1e6, "A"),
        (0, BULLET, 99, 1e6, "B"),
        (0, CALLABLE, 99, 1e6, "A"),
        (1, CALLABLE, 99, 1e6, "A"),
    ]
    page = report(small(tmp_path, rows), tmp_path)
    assert "2 holdings with no close on this day" in page.text["summary"]
    assert f"stays at that of {DAYS[0]}" in page.text["warnings"]


def test_a_mistyped_price_is_doubted_at_the_top(tmp_path):
    page = report(small(tmp_path, [(0, BULLET, 99, 1e6, "A"), (1, BULLET, 89, 1e6, "A")]), tmp_path)
    assert f"may be wrong: {BULLET}" in page.text["summary"]
    assert "from 99.000 to 89.000" in page.text["warnings"]


def test_a_day_with_only_a_trade_is_told_at_the_top(tmp_path):
    trades = [["date", "name", "nominal", "price"], [DAYS[1], BULLET, 1e6, 99.5]]
    page = report(small(tmp_path, [(0, BULLET, 99, 1e6, "A")], trades=trades), tmp_path)
    assert "trades but no closes on this day" in page.text["summary"]
    assert page.row("value", "Total")[0] == "2,000,000"


def test_a_day_without_a_curve_and_a_file_without_oas_or_prices(tmp_path):
    file = small(
        tmp_path, [(0, BULLET, 99, 1e6, "A"), (1, BULLET, 99, 1e6, "A")], curves=[CURVES[0], CURVES[-1]]
    )
    assert f"{BULLET} has no value" in report(file, tmp_path).text["value"]
    add(file, {"figures": "yield"}, curves=CURVES)
    page = report(file, tmp_path, "--options", "window=1")
    assert "no bond has a stored price and OAS" in page.text["movers"]
    assert "without spreads" in page.text["value-at-risk"]


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("report.html", ["--date", "2025-04-05"], "no closes on 2025-04-05"),
        ("report.html", ["--options", "windw=3"], "windw"),
        ("report.html", ["--limits", __file__], "test_report"),
        ("desk.sqlite", [], "must end in .html"),
    ],
)
def test_a_wrong_command_leaves_the_earlier_file(tmp_path, name, flags, message):
    (tmp_path / name).write_text("earlier")
    assert message in str(run(ILLUSTRATIVE, tmp_path / name, *flags).exception)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_no_other_command_loads_the_report_s_libraries():
    code = "import sys, xlmbs.cli; sys.exit(any(name in sys.modules for name in ('jinja2', 'matplotlib')))"
    assert subprocess.run([sys.executable, "-c", code], env=environment()).returncode == 0


OUTSIDE = """[...document.querySelectorAll('body *')].map(each => each.getBoundingClientRect())
    .filter(box => box.right > innerWidth + 1 || box.left < -1).length"""
CLIPPED = (
    "[...document.querySelectorAll('.wide')].filter(each => each.scrollWidth > each.clientWidth + 1).length"
)
A4_TEXT = 695  # The pixels between the margins.


def test_in_a_browser_it_loads_nothing_fits_and_prints_on_a4(example, tmp_path):
    rows = [(at, BULLET, 99 + at, 9e9, name) for at in (0, 1) for name in HOSTILE]
    scenarios = [["name", "1Y"], *([name, 100] for name in HOSTILE)]
    limits = [["figure", "group", "max", "note"], ["bpv", "portfolio", 1, HOSTILE[0]]]
    page = report(small(tmp_path, rows), tmp_path, "--title", HOSTILE[0], scenarios=scenarios, limits=limits)
    assert page.drawn["scenarios"][:2] == [f"{name[:24]}…" for name in HOSTILE[:2]]
    with chromium(tmp_path / "profile") as tab:
        tab.ask("Page.setBypassCSP", enabled=True)  # The page must be harmless without its policy too.
        for path in example[2], tmp_path / "report.html":
            assert tab.open(path) == [path.as_uri()]
            assert tab.value("document.querySelectorAll('script, img, link, iframe, object').length") == 0
            assert tab.value("document.querySelectorAll('svg').length") == 3
            for media, width in ("screen", 360), ("screen", 800), ("screen", 1400), ("print", A4_TEXT):
                tab.ask("Emulation.setEmulatedMedia", media=media)
                tab.resize(width)
                assert tab.value("document.documentElement.scrollWidth") <= width
                assert tab.value(OUTSIDE) == 0
                assert tab.value(CLIPPED) == 0
            pdf = base64.b64decode(tab.ask("Page.printToPDF", preferCSSPageSize=True)["data"])
            sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
            assert 1 <= len(sizes) <= 3
            assert all(list(map(float, size)) == pytest.approx([595, 842], abs=1) for size in sizes)
        assert tab.value("document.title").startswith(HOSTILE[0])
        assert all(name in tab.value("document.body.innerText") for name in HOSTILE)
