"""What is decided before a socket is opened, and the reading of requests."""

import json
import shlex
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.main import get_command

from xlmbs.cli import app
from xlmbs.core.errors import InvalidInput
from xlmbs.core.extras import require_extra
from xlmbs.hosts.server import calls
from xlmbs.hosts.server.settings import Settings, read_token


@pytest.mark.parametrize("choice", [{"host": "0.0.0.0"}, {"host": "::"}, {"host": ""}, {"names": ("desk",)}])
def test_anything_but_loopback_needs_a_token(choice):
    with pytest.raises(InvalidInput, match="needs a token"):
        Settings(**choice)
    assert "secret" not in repr(Settings(**choice, token="a-secret-of-some-length"))


@pytest.mark.parametrize("text", ["", "short", "with some spaces in the token"])
def test_a_blank_or_weak_token_never_means_an_open_server(tmp_path, monkeypatch, text):
    monkeypatch.setenv("XLMBS_TOKEN", text)
    (tmp_path / "token").write_text(text)
    for file in (None, tmp_path / "token", tmp_path / "absent"):
        with pytest.raises(InvalidInput):
            read_token(file)


def test_a_missing_extra_names_the_command_that_installs_it():
    with pytest.raises(InvalidInput, match="xlmbs install --extra server"):
        require_extra("server", "the server", "json", "a_module_that_is_not_there")


def test_the_service_unit_runs_a_command_that_exists():
    unit = (Path(__file__).parents[3] / "install" / "xlmbs.service").read_text()
    _, name, *flags = shlex.split(next(line for line in unit.splitlines() if line.startswith("ExecStart=")))
    options = get_command(app).commands[name].make_context(name, flags).params
    assert (name, options["host"]) == ("serve", "127.0.0.1") and options["token_file"]


WORDS = st.sampled_from(
    ["function", "args", "calls", "date", "error", "when", "CURVE_DF", "#N/A", "2025-04-07"]
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
)


@given(JSON)
def test_any_json_gets_a_result_or_a_message(value):
    call = {"function": "CURVE_BUILD", "args": ["2025-04-07", value]}
    for body in (value, {"args": value}, {"args": [call, value]}, {"calls": [value, call]}):
        for work in ((calls.one_call, "CURVE_DF"), (calls.many_calls,)):
            reply = calls.serve(work[0], [], *work[1:], json.dumps(body).encode())
            assert reply.status in (200, 400, 404, 422) and b"internal error" not in reply.body
            assert reply.status == 200 or json.loads(reply.body)["message"]
