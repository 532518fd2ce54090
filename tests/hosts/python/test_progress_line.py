import io
import signal
import sys

import pytest

import xlmbs
from xlmbs import call
from xlmbs.cells.registry import FUNCTIONS
from xlmbs.hosts.python import progress_line


class Terminal(io.StringIO):
    """Presses Ctrl+C when it is shown `until`."""

    def __init__(self, until=None):
        super().__init__()
        self.until = until

    def isatty(self):
        return True

    def write(self, text):
        super().write(text)
        if self.until and self.until in text:
            signal.raise_signal(signal.SIGINT)


@pytest.fixture(autouse=True)
def _at_once_and_interruptible(monkeypatch):
    monkeypatch.setattr(progress_line, "PAUSE", 0)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    yield
    signal.signal(signal.SIGINT, before)


def fit(name):
    return getattr(xlmbs, name.lower())(*FUNCTIONS[name].example.arguments(call))


def test_a_job_shows_its_progress_in_a_terminal_alone_and_wipes_it(monkeypatch, capsys):
    fit("FHJM_CALIBRATE")
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys, "stderr", Terminal())
    fit("FHJM_CALIBRATE")
    _, first, *_, wiped, end = sys.stderr.getvalue().split("\r")
    assert first.startswith("fhjm_calibrate") and "% fitting swaptions" in first
    assert (wiped, end) == (" " * len(first), "")


@pytest.mark.parametrize(("name", "step"), [("FHJM_CALIBRATE", "fitting"), ("BOOSTED_FIT", "tree 2 ")])
def test_ctrl_c_stops_a_job_and_the_next_one_runs(monkeypatch, name, step):
    if name == "BOOSTED_FIT":
        pytest.importorskip("catboost")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sys, "stderr", terminal := Terminal(until=step))
        fit(name)
    assert terminal.getvalue().count("%") <= 3 and isinstance(fit(name), xlmbs.Handle)


def test_ctrl_c_within_a_kernel_is_no_internal_error(monkeypatch):
    def interrupted(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr("xlmbs.functions.bonds.prices.valuer_of", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit("MBS_PRICE")
