"""xlmbs desk limits, and its exit status."""

import pytest
from typer.testing import CliRunner

from tests.hosts.desk.test_desk_file import TABLES, add
from tests.small_desk import CALLABLE, DAYS
from xlmbs import call
from xlmbs.cli import app

SETTINGS = {"kappa": "0.03", "prepayment": "gain"}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("limits") / "desk.sqlite"
    add(path, SETTINGS, **TABLES)
    return path


def check(file, rows, *flags):
    limits = file.with_name("limits.csv")
    limits.write_text(f"figure,group,max\n{rows}\n")
    return CliRunner().invoke(app, ["desk", "limits", str(file), str(limits), *flags])


@pytest.mark.parametrize(
    ("rows", "status"),
    [("bpv,,1e9", 0), ("bpv,kind,1", 3), ("bvp,,1", 1), ("bvp,,1\nnominal,,1", 3)],
)
def test_a_breach_and_a_limit_that_cannot_be_checked_have_their_own_status(file, rows, status):
    assert check(file, rows).exit_code == status


def test_value_at_risk_is_that_of_the_day_s_holdings_on_the_file_s_own_history(file):
    holdings, models, curves, figures = (
        call("DESK_TABLE", str(file), part, f"end={DAYS[4]}")
        for part in ("holdings", "models", "curves", "figures")
    )
    var = call("MBS_VAR", holdings, *models[-1][1:3], curves, figures, "window=3")[1][0]
    flags = "--date", str(DAYS[4]), "--options", "window=3"
    assert [check(file, f"var,,{var * share}", *flags).exit_code for share in (0.999, 1.001)] == [3, 0]


def test_a_holding_without_a_value_stops_the_check(tmp_path):
    closes = [
        ["date", "name", "price", "nominal"],
        [DAYS[0], CALLABLE, 103, 1e6],
        [DAYS[0], "no bond", 99, 1e6],
    ]
    for days in 1, 2:
        add(
            tmp_path / "desk.sqlite",
            SETTINGS,
            curves=TABLES["curves"],
            closes=[closes[0], *([DAYS[days], *row[1:]] for row in closes[1:])],
        )
        done = check(tmp_path / "desk.sqlite", "bpv,,1e9")
        assert done.exit_code == 1
        assert "no bond has no value" in str(done.exception)
