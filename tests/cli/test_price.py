from pathlib import Path

import numpy as np
from pytest import approx
from typer.testing import CliRunner

import xlmbs
from tests.tables import columns
from xlmbs import call
from xlmbs.cells.files.reading import read_file
from xlmbs.cli import app

SAMPLES = Path(xlmbs.__file__).parent / "example_workbooks" / "illustrative"
HULL_WHITE = ["--kappa", "0.02", "--sigma", "62bp"]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_the_62_real_bonds(data, market, tmp_path):
    folder = data / "dkk-2021-07-06"
    done = run(
        "price",
        folder / "ois.csv",
        folder / "callables.csv",
        "--date",
        "2021-07-06",
        *HULL_WHITE,
        "-o",
        tmp_path / "out.xlsx",
    )
    assert done.exit_code == 0, done.output
    found, bonds = columns(read_file(tmp_path / "out.xlsx")), market("dkk-2021-07-06/callables.csv")
    model = call(
        "HW_MODEL", call("CURVE_BUILD", "2021-07-06", market("dkk-2021-07-06/ois.csv")), 0.02, 0.0062
    )
    prices = np.ravel(call("MBS_PRICE", bonds, model, None, found["oas"], "price=dirty"))
    assert prices == approx(columns(bonds)["dirty_price"].astype(float), abs=1e-6)
    assert np.all(found["bpv"] > 0) and np.all(found["convexity"] < 0)


def test_a_bad_row_is_reported_and_the_rest_is_priced(tmp_path):
    (tmp_path / "bonds.csv").write_text("navn;OAS\nNYK 4 01Oct56;25\nNYK 4 01Oct20;25\n")
    done = run(
        "price",
        SAMPLES / "ois.csv",
        tmp_path / "bonds.csv",
        "--date",
        "7.4.2025",
        "--vols",
        SAMPLES / "swaptions.csv",
    )
    assert done.exit_code == 1
    assert "25.000" in done.output and "the bond has matured" in done.output


def test_unused_quotes_are_reported(data):
    quotes = data / "as-published" / "dkk-swap-quotes-2021-07-06.csv"
    done = run(
        "price", quotes, SAMPLES / "bonds.csv", "--date", "2021-07-06", *HULL_WHITE, "--figures", "accrued"
    )
    assert "DKK FRA 3M Sep21 is not used: it is on the 3M rate" in done.output


def test_the_demo_prints_the_bonds_and_never_overwrites_a_workbook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("xlmbs-demo.xlsx").write_text("the user's own work")
    done = run("demo")
    assert done.exit_code == 0 and "NYK 1 01Oct50" in done.output
    assert Path("xlmbs-demo.xlsx").read_text() == "the user's own work"
    assert any("NYK 1 01Oct50" in row for row in read_file(Path("xlmbs-demo-2.xlsx")))


def test_prices_headed_clean_are_not_taken_as_dirty(tmp_path):
    (tmp_path / "bonds.csv").write_text("name,clean price\nNYK 4 01Oct56,99.5\n")
    files = SAMPLES / "ois.csv", tmp_path / "bonds.csv"
    done = run("price", *files, "--date", "2025-04-07", *HULL_WHITE, "--options", "price=dirty")
    assert done.exit_code == 1 and "headed clean" in done.output + str(done.exception)


def priced(folder, bonds, *flags):
    (folder / "bonds.csv").write_text(bonds)
    return run(
        "price", SAMPLES / "ois.csv", folder / "bonds.csv", "--date", "2025-04-07", *HULL_WHITE, *flags
    )


def test_isins_alone_are_told_what_they_lack(tmp_path):
    bonds = "isin,price\nDK0009522815,80\n"
    done = priced(tmp_path, bonds)
    assert done.exit_code == 1 and "give --data a table of isin and name" in str(done.exception)
    done = priced(
        tmp_path, bonds, "--data", SAMPLES / "issuers", "--prepayment", "gain", "--refi-spread", "open"
    )
    assert done.exit_code == 1 and "DK0009522815 is a valid ISIN, but is not in the data" in str(
        done.exception
    )


def test_a_callable_above_par_without_a_pool_factor_gets_a_warning(tmp_path):
    rows = [
        "name,dirty_price,pool_factor",
        "NYK 5 01Oct53,104,1",
        "NYK 5 01Oct56,104,",
        "RD 5 01Oct56,104,0.5",
        "RD 4 01Oct56,100.05,",  # below par without its 8 days of accrued interest
        "DK 4.5 15Nov39,120,",
    ]
    done = priced(tmp_path, "\n".join(rows), "--figures", "accrued")
    assert done.exit_code == 0, done.output
    assert [line.split(": ")[0] for line in done.output.splitlines() if "new pool" in line] == [
        "NYK 5 01Oct56"
    ]
