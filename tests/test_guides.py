"""Every command and formula in the guides runs, and gives what the guide shows.

Commands run in a copy of the illustrative files, and formulas in the desk workbook. A text block after either is its
output, which `python -m tests.test_guides` writes anew.
"""

import io
import re
import shlex
import shutil
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest
from markdown_it import MarkdownIt
from typer.testing import CliRunner

from tests.shipped import computed
from xlmbs import CellError, example_workbooks
from xlmbs.cli import app
from xlmbs.cli.printing import print_result

GUIDES = sorted((Path(__file__).parents[1] / "docs" / "guides").glob("*.md"))
EXAMPLE = re.compile(r"```(sh|excel)\n([^`\n]+)\n```(?:\n\n```text\n([^`]*)```)?")
NUMBER = re.compile(r"-?\d[\d,]*(?:\.(\d+))?")


def output(kind, text):
    if kind == "excel":
        grid = computed("desk").values(text.removeprefix("="))
        assert not [cell for row in grid for cell in row if isinstance(cell, CellError)]
        with redirect_stdout(io.StringIO()) as printed:
            print_result(grid, 3)
        return printed.getvalue()
    program, *arguments = shlex.split(text)
    with patch.object(example_workbooks, "computed", computed):
        done = CliRunner().invoke(app, arguments)
    assert (program, done.exit_code) == ("xlmbs", 0), done.output
    return done.stdout


def prepared(folder):
    """With the workbook that the first guide has the reader write."""
    shutil.copytree(Path(example_workbooks.__file__).parent / "illustrative", folder, dirs_exist_ok=True)
    Path(folder, "xlmbs-desk.xlsx").write_bytes(computed("desk").content)
    return folder


def numbers(text):
    return [float(found[0].replace(",", "")) for found in NUMBER.finditer(text)]


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
def test_its_examples_give_what_it_shows(page, tmp_path):
    for example in EXAMPLE.finditer(page.read_text("utf-8")):
        kind, text, shown = example.groups()
        with chdir(prepared(tmp_path)):
            found = output(kind, text)
        if shown is not None:
            assert NUMBER.sub("0", found).split() == NUMBER.sub("0", shown).split(), text
            assert numbers(found) == pytest.approx(numbers(shown), rel=0.01, abs=0.02), text


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
def test_no_command_or_formula_stands_where_it_would_not_be_run(page):
    tokens = MarkdownIt().enable("table").parse(EXAMPLE.sub("", page.read_text("utf-8")))
    assert [token.content for token in tokens if token.type in ("fence", "code_block")] == []
    spans = [
        child.content for token in tokens for child in token.children or [] if child.type == "code_inline"
    ]
    assert [span for span in spans if span.startswith(("=", "xlmbs ", "python ", "pip "))] == []


def rewritten(example):
    kind, text, shown = example.groups()
    found = output(kind, text)  # A later command may need what this one writes.
    return example[0] if shown is None else f"```{kind}\n{text}\n```\n\n```text\n{found}```"


if __name__ == "__main__":
    for guide in GUIDES:
        with tempfile.TemporaryDirectory() as scratch, chdir(prepared(scratch)):
            guide.write_text(EXAMPLE.sub(rewritten, guide.read_text("utf-8")), "utf-8")
