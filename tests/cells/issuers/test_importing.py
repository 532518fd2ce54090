"""From the issuers' files to bonds and histories."""

import shutil
from datetime import date, timedelta

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from typer.testing import CliRunner

from tests.tables import records
from xlmbs import XlmbsError, call
from xlmbs.cells.bonds.bond_names import bond_from_name
from xlmbs.cells.files.file_access import no_files
from xlmbs.cells.files.reading import read_file, read_sheets
from xlmbs.cells.issuers.data_tables import Data
from xlmbs.cells.issuers.lookup import Joiner, check_digit
from xlmbs.cells.issuers.sources import read_sources
from xlmbs.cells.results import to_result
from xlmbs.cells.values import to_grid
from xlmbs.cli import app
from xlmbs.functions import find_function
from xlmbs.jobs.key import Key
from xlmbs.jobs.runner import Runner
from xlmbs.products.amortisation import balances, term_date
from xlmbs.products.dated_facts import PublishedRepayments
from xlmbs.products.schedule import resolve

NEW, OLD, OURS = "DK0009513665", "DK0009753469", "DK0000000019"
EXPORT = "as-published/nykredit-bond-export.xls"
NAMES = f"isin,name\n{OURS},NYK 5 01Oct53\n"
DRAWINGS = f"""isin,term,calculated,outstanding,ordinary,extraordinary
{OURS},2024-10-01,2024-08-23,1000,0.01,0.099
{OURS},2025-01-01,2024-11-22,891,0.01,0.198
"""


def table(sources, part="bonds", options=None):
    return records(call("MBS_DATA", str(sources), part, options))


def folder(path, **files):
    path.mkdir(exist_ok=True)
    for name, text in files.items():
        (path / ".".join(name.rsplit("_", 1))).write_text(text)
    return path


def model(day):
    return call("HW_MODEL", call("CURVE_BUILD", day, 0.015), 0.03, 0.007)


def danish(day):
    return date.fromisoformat(day).strftime("%d-%m-%Y")


@pytest.fixture(scope="module")
def old_export(data, market, tmp_path_factory):
    """Nykredit's own export, with the rows of its 5% 2035 in place of the new series'."""
    sheets = read_sheets((data / EXPORT).read_bytes())
    own = {
        name: records(market(f"prepayments/nyk-5-2035-{name}.csv"))
        for name in ("debtors", "weekly-notices", "drawings")
    }
    rows = {
        "Debtor distribution": [
            [
                danish(row["calculated"]),
                danish(str(date.fromisoformat(row["calculated"]) + timedelta(6))),
                row["group"],
                row["size"],
                float(row["debt"]),
                *[0] * 10,
            ]
            for row in own["debtors"][::-1]
        ],
        "Prepayments": [
            [danish(row["calculated"]), danish(row["term"]), f"{100 * float(row['prepaid_so_far']):.2f} %"]
            for row in own["weekly-notices"][::-1]
        ],
        "Notice of drawing": [
            [
                danish(row["calculated"]),
                danish(row["term"]),
                *(f"{100 * float(row[name]):.10f} %" for name in ("ordinary", "extraordinary")),
                None,
                float(row["outstanding"]),
            ]
            for row in own["drawings"][::-1]
        ],
        "Cash flow": [
            [danish(row[1]), *map(float, row[2:])]
            for row in market("prepayments/nyk-cashflows-2017.csv")
            if row[0] == OLD
        ],
    }
    changed = {
        NEW: OLD,
        "25nyk01eda50": "5NYK03D 35",
        "2.5%": "5%",
        "Interest-only hybrid": "Annuity",
        "2017-04-06": "29-08-2002",
        "2020-08-31": "31-08-2005",
        "2050-10-01": "01-10-2035",
    }
    with xlsxwriter.Workbook(path := tmp_path_factory.mktemp("export") / "old.xlsx") as book:
        for name, grid in sheets.items():
            sheet, kept = book.add_worksheet(name), grid[:5] if name in rows else grid
            for number, row in enumerate(
                [[changed.get(cell, cell) for cell in row] for row in kept] + rows.get(name, [])
            ):
                sheet.write_row(number, 0, row)
    return path


def test_nykredits_export_prices_its_bond_by_isin(data, market):
    bonds = call("MBS_DATA", str(data / EXPORT), None, "open_series=published")
    flows = call(
        "MBS_SCHEDULE", [row for row in market("prepayments/nyk-cashflows-2017.csv") if row[0] != OLD]
    )
    typed = call("MBS_BOND", 0.025, "2050-10-01", [["cashflows", flows], ["age_terms", 1]])
    found, expected = (
        call("MBS_OAS", bond, 98, model("2017-07-27")) for bond in (call("MBS_LOOKUP", NEW, bonds), typed)
    )
    assert found == approx(expected, abs=1e-6)
    (row,) = records(bonds)
    assert (row["issuer"], row["io_until"], row["pool_factor"], row["outstanding"]) == (
        "NYK",
        date(2030, 10, 1),
        1,
        848_887_898,
    )
    assert row["loan_sizes"] == "394000; 9804872; 110948250; 588917776; 138823000"
    assert (row["debtors_source"], row["debtors_date"]) == (
        "nykredit-bond-export.xls, Debtor distribution",
        date(2017, 7, 27),
    )
    assert row["notes"] == ""


def test_an_open_series_gets_the_loans_to_come(data):
    """Against a count loan by loan, in which each day's lending is one interest-only annuity."""
    (published, extended) = (
        np.array(
            [
                row[1]
                for row in call(
                    "XLMBS_SHOW", table(data / EXPORT, options=each)[0]["cashflows"], "cashflows"
                )[1:]
            ]
        )
        for each in ("open_series=published", None)
    )
    repaid, owed = np.zeros(133), np.zeros(133)
    repaid[:120], owed[:120] = published, np.cumsum(published[::-1])[::-1]
    annuity = 1.00625 ** np.arange(80) / np.sum(1.00625 ** np.arange(80))
    opened, counted = date(2017, 4, 6), date(2017, 7, 1)
    for day in (counted + timedelta(n) for n in range((date(2020, 8, 31) - counted).days)):
        start, size = (
            (day.year - 2017) * 4 + (day.month - 1) // 3 - 1,
            published.sum() / (counted - opened).days,
        )
        flows = size * np.append(np.zeros(40), annuity)
        repaid[start : start + 120] += flows
        owed[start : start + 120] += np.cumsum(flows[::-1])[::-1]
    assert extended / published.sum() == approx(-np.diff(np.cumprod([1, *(1 - repaid / owed)])), abs=1e-8)


def test_an_old_series_history_is_the_official_drawings_and_fits_unedited(old_export, market):
    history, official = (
        call("MBS_DATA", str(old_export), "history"),
        records(market("prepayments/nyk-5-2035-drawings.csv")),
    )
    drawn = records(history)
    assert [str(row["term"]) for row in drawn] == [row["term"] for row in official]
    assert [row["prepaid_share"] for row in drawn] == approx(
        [float(row["extraordinary"]) / (1 - float(row["ordinary"])) for row in official], abs=1e-11
    )
    assert not any(row["derived"] for row in drawn)
    assert [row["weight"] for row in drawn] == [0] * 9 + [1] * 50  # it was issued until early 2005
    fit = call("PROBIT_FIT", history, market("prepayments/curves-proxy.csv"), None, "gain")
    assert dict(row[:2] for row in call("XLMBS_SHOW", fit, "fit"))["observations"] == 50


def test_nothing_later_than_the_date_is_read(old_export):
    reports = read_sources([[str(old_export)]])
    (before,), (after,) = (
        records(to_result(Data(reports, day).bonds())) for day in (date(2005, 7, 29), date(2005, 8, 19))
    )
    assert (before["under_notice"], before["notices_term"], before["next_prepayment"]) == (
        approx(0.24),
        date(2005, 10, 1),
        "",
    )
    assert (after["next_prepayment"], after["under_notice"]) == (
        approx(0.243917330192 / (1 - 0.003697692864)),
        approx(0.0085),
    )
    assert after["pool_factor"] == approx(46036544415 / 65453031618, abs=0.005)
    assert (after["age_terms"], after["cashflows"]) == (12, "")
    assert max(cell for name, cell in after.items() if name.endswith("_date") and cell) == date(2005, 8, 19)


def test_shares_derived_from_four_ck92_files(data, market, tmp_path):
    expected = [
        row for row in records(market("prepayments/ck92-terms-2024.csv")) if row["bond"].startswith("NYK")
    ]
    names = folder(
        tmp_path, names_csv="isin;name\n" + "\n".join({f"{row['isin']};{row['bond']}" for row in expected})
    )
    sources = [str(each) for each in (names, data / "ck92/nyk-monthly", data / "ck92/nyk-2024-07-22.xml")]
    found = {(row["isin"], str(row["term"])): row for row in records(call("MBS_DATA", sources, "history"))}
    assert len(found) == len(expected) == 150
    for row in expected:
        ours = found[row["isin"], row["term"]]
        assert (ours["prepaid_share"], ours["derived"]) == (approx(float(row["left_share"]), abs=0.001), True)
        if float(row["bond"].split()[1]) <= 3 and ours["prepaid_share"] > 0.005:  # far below par
            assert (ours["weight"], ours["remark"]) == (0, "buy-backs")
    assert found["DK0009540122", "2024-07-01"]["weight"] == 1  # 6% 2053


@given(st.lists(st.sampled_from([0, 0.02, 0.3, -0.05]), min_size=1, max_size=6), st.integers(2, 28))
def test_balances_give_back_the_shares_that_made_them(tmp_path_factory, shares, day):
    amounts = 1e9 * np.cumprod([1, *(1 - np.array(shares))])
    rows = [f"{OURS},{2024 + n // 4}-{n % 4 * 3 + 1}-{day},{amount},101" for n, amount in enumerate(amounts)]
    files = folder(
        tmp_path_factory.mktemp("b"),
        n_csv=NAMES.replace("53", "53 IO"),
        b_csv="\n".join(["isin,date,outstanding,price", *rows]),
    )
    found = [[row["prepaid_share"], row["weight"]] for row in table(files, "history")]
    assert np.array(found) == approx(np.array([[share, share >= 0] for share in shares]), abs=1e-9)


def test_the_pool_follows_the_drawings(tmp_path):
    names = f"isin,name,max_outstanding\n{OURS},NYK 5 01Oct53,2000\n"
    (row,) = table(folder(tmp_path, names_csv=names, drawings_csv=DRAWINGS), options="date=2025-01-10")
    assert [row["pool_factor"], row["average_prepayment"]] == approx([891 * (1 - 0.208) / 2000, 0.15])
    (row,) = table(tmp_path, options="date=2024-11-25")
    assert [row["pool_factor"], row["average_prepayment"], row["next_prepayment"]] == approx(
        [891 / 2000, 0.1, 0.2]
    )
    assert [row["term"] for row in table(tmp_path, "history", "start=2024-12-01")] == [date(2025, 1, 1)]
    older, newer = (call("MBS_DATA", str(tmp_path), None, day) for day in (None, "date=2025-02-10"))
    rolled, imported = (call("MBS_PRICE", each, model("2025-02-10")) for each in (older, newer))
    assert rolled == approx(imported, abs=0.01)
    with pytest.raises(XlmbsError, match="is of 2024-11-22, and what was prepaid on 2025-04-01 is not known"):
        call("MBS_PRICE", older, model("2025-04-10"))


def test_what_is_damaged_stale_or_in_dispute_is_named_and_the_rest_is_read(tmp_path):
    files = folder(
        tmp_path,
        names_csv=NAMES + "DK0000000027,NYK 5 2038 CF\n",
        drawings_csv=DRAWINGS + f"{OURS},soon,,1,0,0\n",
        other_csv=DRAWINGS.replace("0.198", "0.3"),
        cut_xml="<debitormasser><debitormasse><isin>",
        letter_txt="Dear all",
        bomb_xml='<!DOCTYPE a [<!ENTITY b "c">]><debitormasser>&b;</debitormasser>',
    )
    notes = {(row["kind"], row["source"]) for row in table(files, "notes", "date=2025-08-01")}
    assert notes >= {
        ("not read", name) for name in ("bomb.xml", "cut.xml", "letter.txt", "drawings.csv", "names.csv")
    }
    assert notes >= {("disagree", "drawings.csv"), ("stale", "other.csv")}
    bonds = call("MBS_DATA", str(files))
    assert "cut.xml" in bonds[-1][0]
    assert isinstance(call("MBS_PRICE", bonds, model("2024-11-22")), float)


def test_ck94_and_a_file_without_a_date(tmp_path):
    terms = "".join(
        f"<termin><terminsdato>{day}</terminsdato><afdrag_belob>50</afdrag_belob></termin>"
        for day in (20250701, 20251001)
    )
    flows = f"<ydelsesraekker><ydelsesraekke><isin>{OURS}</isin>"
    flows += f'<terminer antterm="2">{terms}</terminer></ydelsesraekke></ydelsesraekker>'
    debt = "<D><restgaeld_obl>90</restgaeld_obl><restgaeld_obl_kontant>10</restgaeld_obl_kontant></D>"
    debtors = f"<debitormasse><isin>{OURS}</isin><laan_gruppe>A</laan_gruppe>"
    debtors += f"<restgaeldinterval>6</restgaeldinterval>{debt}</debitormasse>"
    files = folder(tmp_path, names_csv=NAMES, flows_xml=flows, debtors_xml=debtors)
    assert ("assumed", "debtors.xml") in {(row["kind"], row["source"]) for row in table(files, "notes")}
    dated = [[str(files / "debtors.xml"), "2025-04-24"], [str(files), None]]
    (row,) = records(call("MBS_DATA", dated))
    assert (row["loan_sizes"], row["as_of"]) == ("0; 0; 0; 0; 0; 100; 0", date(2025, 4, 24))
    assert call("XLMBS_SHOW", row["cashflows"], "cashflows")[1:] == [
        [date(2025, 7, 1), 50],
        [date(2025, 10, 1), 50],
    ]


def test_check_digits_of_real_isins(market):
    isins = [row[0] for row in market("dkk-2021-07-06/callables.csv")[1:]]
    assert [check_digit(isin[:-1]) for isin in isins] == [int(isin[-1]) for isin in isins]


def test_a_lookup_says_which_fault_each_row_has():
    bonds = [
        ["isin", "name"],
        [NEW, "25NYK01EDA50"],
        [OURS, None],
        ["DK0000000027", "RD 4 2056"],
        ["DK0000000035", "NDA 4 2056"],
    ]
    ids = [
        NEW.lower(),
        "NYK 2.5 01Oct50 IO",
        None,
        OLD,
        OLD[:-1] + "0",
        OLD[:-1],
        OURS,
        "4% 2056",
        "RD 1 2050",
    ]
    first, second, blank, *errors = (row[0] for row in call("MBS_LOOKUP", ids, bonds))
    assert (first, blank) == (second, "")
    assert first.startswith("Bond 25NYK01EDA50")
    causes = [
        "valid ISIN, but is not in",
        "wrong check digit",
        "is no ISIN",
        "has no terms",
        "fits several",
        "is not in the data",
    ]
    assert [cause for cause, error in zip(causes, errors, strict=True) if cause not in error.message] == []
    positions = call(
        "MBS_LOOKUP", [["ISIN", "Nominal", "Price"], [NEW, 1e6, 98], ["Total", 1e6, None]], bonds
    )
    by_name = [["name", "nominal", "price"], ["25NYK01EDA50", 1e6, 98]]
    assert call("MBS_PORTFOLIO", positions, model("2025-04-07")) == call(
        "MBS_PORTFOLIO", by_name, model("2025-04-07")
    )


def test_a_name_serves_where_the_data_lack_the_bond_or_its_terms():
    bonds = [["isin", "name", "pool_factor"], [OURS, None, 0.4]]
    ids = [
        ["isin", "name"],
        [OURS, "NYK 5 01Oct53"],
        [NEW, "RD 1 01Oct50"],
        [None, "RD 2 01Oct50"],
        [NEW, None],
    ]
    ids += [[None, NEW], [f"{NEW[:-1]}0", "RD 1 01Oct50"]]
    pooled, *named, alone, misplaced, mistyped = (
        row[1] for row in call("MBS_LOOKUP", ids, bonds, "missing=name")[1:]
    )
    terms = dict(call("XLMBS_SHOW", pooled, "terms"))
    assert (terms["coupon"], terms["pool_factor"], named) == (0.05, 0.4, ["RD 1 01Oct50", "RD 2 01Oct50"])
    assert "not in the data" in alone.message and "not in the data" in misplaced.message
    assert "check digit" in mistyped.message
    assert call("MBS_LOOKUP", ids[:2], None, "missing=name") == ids[:2]
    with pytest.raises(XlmbsError, match="bonds: it is required"):
        call("MBS_LOOKUP", ids, None)


def test_only_the_local_users_jobs_read_files_and_a_changed_file_is_a_new_job(tmp_path):
    function, args = find_function("MBS_DATA"), [[[str(folder(tmp_path, n_csv=NAMES, d_csv=DRAWINGS))]]]
    with no_files():
        assert "this host reads no files" in function(*args).message
        assert function.stamps(*args) == []
    runners = Runner(), Runner(with_files=True)
    served, local = (runner.submit(function, args) for runner in runners)
    assert served.wait(120) and local.wait(120)
    assert "this host reads no files" in served.result.message
    assert local.result == function(*args)
    key = Key.of(function, args)
    folder(tmp_path, more_csv=NAMES)
    assert not key.matches(Key.of(function, args))


def test_the_commands_need_only_isins_and_prices(data, tmp_path):
    files = folder(
        tmp_path,
        list_csv=f"isin,price,nominal\n{NEW},98,5\n{OLD},99,5\n",
        quotes_csv="date,type,tenor,rate\n2017-06-01,zero,1Y,0.015\n2017-07-27,zero,1Y,0.015\n",
        one_csv="type,tenor,rate\nzero,1Y,0.015\n",
    )
    shutil.copy(data / EXPORT, folder(tmp_path / "data"))

    def run(*arguments):
        return CliRunner().invoke(app, [str(each) for each in arguments])

    def oas(day):
        return approx(
            call("MBS_OAS", call("MBS_DATA", str(files / "data"), None, f"date={day}"), 98, model(day))
        )

    assert run("import", files / "data", "-o", files / "bonds.xlsx").exit_code == 0
    assert read_file(files / "bonds.xlsx#prepayment history")[1][0] == NEW
    common = ["--kappa", "0.03", "--sigma", "0.007", "--figures", "oas", "-o", files / "out.csv"]
    for source in "data", "bonds.xlsx":
        result = run(
            "price",
            files / "one.csv",
            files / "list.csv",
            "--date",
            "2017-07-27",
            "--data",
            files / source,
            *common,
        )
        assert (result.exit_code, f"{OLD} is a valid ISIN, but is not in the data" in result.stderr) == (
            1,
            True,
        )
        assert float(read_file(files / "out.csv")[1][1]) == oas("2017-07-27")
    run(
        "batch",
        "bonds",
        files / "quotes.csv",
        files / "list.csv",
        "--data",
        files / "data",
        "--workers",
        1,
        *common,
    )
    assert [float(row["oas"]) for row in records(read_file(files / "out.csv"))[::2]] == [
        oas("2017-06-01"),
        oas("2017-07-27"),
    ]


def test_a_whole_book_goes_through_the_data(tmp_path):
    """The drawings have no terms, which the list gives, and know nothing of what has no pool."""
    floater = "NYK 2.91 01Jul27 CIBOR3M+15bp"
    rows = [
        [OURS, "NYK 5 01Oct53", 101],
        [OLD, "DK 0.5 15Nov27", 95],
        [NEW, floater, 100],
        [None, "payer swap 10Y 2.65%", None],
    ]
    grid, day = to_grid([["isin", "name", "price"], *rows]), date(2024, 11, 25)
    joined = Joiner.of([folder(tmp_path, drawings_csv=DRAWINGS)]).joined(grid, day)
    assert dict(call("XLMBS_SHOW", joined[1][1], "terms"))["next_prepayment"] == approx(0.2)
    assert joined[2:] == grid[2:]
    bonds = call("MBS_DATA", [["isin", "name"], [NEW, floater]], None, f"date={day}")
    assert call("MBS_PRICE", call("MBS_LOOKUP", NEW, bonds), model(day)) == call(
        "MBS_PRICE", floater, model(day)
    )


def test_published_cash_flows_do_not_make_scheduled_repayments_look_prepaid():
    by_name = bond_from_name("NYK 4 01Oct33")
    owed = balances(by_name.terms, 34 + 20)
    days = tuple(term_date(by_name.terms, number) for number in range(33, -1, -1))
    flows = PublishedRepayments(tuple(-np.diff(owed[20:])), days)
    bond = by_name.changed(cashflows=flows, age_terms=20, pool_factor=owed[20] / owed[0])
    assert resolve(bond, date(2025, 4, 7)).pool.survival == approx(1)


def test_a_report_from_after_the_date_is_listed_as_unused(tmp_path):
    files = folder(tmp_path, names_csv=NAMES, drawings_csv=DRAWINGS)
    for day, late in ((date(2024, 8, 22), ["drawings.csv"]), (date(2024, 8, 23), [])):
        assert [
            row["source"] for row in table(files, "notes", f"date={day}") if row["kind"] == "unused"
        ] == late
        joiner = Joiner.of([files])
        joiner.joined([["isin"], [OURS]], day)
        assert [note.source for note in joiner.notes if note.kind == "unused"] == late


def test_a_series_that_grew_until_its_last_report_shows_no_prepayment_once_it_has_closed(data):
    (row,) = table(data / EXPORT, "bonds", "date=2021-07-06")
    assert (row["outstanding"], row["pool_factor"]) == approx((848_887_898, 1))
