"""The net's commands. README.md in this folder explains them."""

import argparse
import sys
import time
from itertools import groupby
from pathlib import Path

QUICK = ("names", "tables", "pools", "book", "issuers")


def _moves(arguments):
    from tests.promises.net import comparing

    named = {"quick": QUICK, "formulas": comparing.groups(), "workbooks": comparing.WORKBOOKS}
    for word in arguments.subjects or ["formulas", "workbooks"]:
        if word not in (*named, *named["formulas"], *named["workbooks"]):
            sys.exit(f"{word} is none of {', '.join([*named, *named['formulas'], *named['workbooks']])}")
        for subject in named.get(word, [word]):
            start = time.process_time()
            found = comparing.moves(subject, arguments.k)
            print(f"{subject}: {len(found)} cells moved ({time.process_time() - start:.1f} s)")
            yield from (move for move in found if arguments.cells in move.cell)


def check(arguments):
    failed = False
    for _, of_case in groupby(_moves(arguments), lambda move: move.case):
        failed, cells = True, list(of_case)
        print(*cells[: arguments.show], sep="\n")
        if len(cells) > arguments.show:
            print(f"    and {len(cells) - arguments.show} more of its cells")
    return failed


def accept(arguments):
    from tests.promises.net.comparing import CORRECTED, read_lines, write_lines

    path = CORRECTED / f"{arguments.name}.jsonl"
    head, *lines = read_lines(path) or [{"reason": None}]
    head["reason"] = arguments.reason or head["reason"] or sys.exit("A new corrected result needs --reason.")
    earlier = [line for other in CORRECTED.glob("*.jsonl") for line in read_lines(other)[1:]]
    for case, cells in groupby(list(_moves(arguments)), lambda move: move.case):
        turn = 1 + max((line["turn"] for line in earlier if line["case"] == case), default=0)
        lines.append({"case": case, "turn": turn, "now": {move.cell: move.now for move in cells}})
        print(f"listed {len(lines[-1]['now'])} cells of {case[:150]}")
    write_lines(path, [head, *lines])
    print(f"Now describe it in docs/upgrading.md, in a row that ends with <!-- {arguments.name} -->.")


def record(arguments):
    sys.path.insert(0, str(tree := arguments.tree.resolve()))
    import xlmbs
    from tests.promises.net import comparing, results
    from tests.promises.net.cases import GROUPS

    assert Path(xlmbs.__file__).is_relative_to(tree), f"xlmbs was imported from {xlmbs.__file__}"
    for group in arguments.subjects or GROUPS:
        path = comparing.RELEASED / arguments.release / f"{group}.jsonl"
        lines = dict(comparing.read_lines(path))
        others = [
            line
            for other in comparing.RELEASED.glob(f"*/{group}.jsonl")
            for line in comparing.read_lines(other)
        ]
        for formula in GROUPS[group]():
            if formula in lines:
                continue
            rows = _without_blank_ends(results.formula_rows(formula, sampled=True))
            cells = results.cells_of(rows)
            if refusals := [cell for cell in cells.values() if results.is_refusal(cell)]:
                print(formula[:150], refusals[0][:200])
            is_known = any(
                all(comparing.agree(formula, cell, held.get(at)) for at, cell in cells.items())
                for held in (results.cells_of(held) for known, held in others if known == formula)
            )
            if not is_known and not results.is_refusal(cells.get("value:1")):
                lines[formula] = rows
        if lines:
            comparing.write_lines(path, lines.items())


def _without_blank_ends(rows):
    for row in rows.values():
        while row and row[-1] is None:
            row.pop()
    return rows


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.promises.net", description=__doc__)
    commands = parser.add_subparsers(required=True)
    checking = commands.add_parser("check", help="print the cells that have moved and are not listed")
    checking.add_argument("--show", type=int, default=4, help="the most cells to print of each case")
    accepting = commands.add_parser("accept", help="list the cells that have moved as a corrected result")
    accepting.add_argument("name", help="a few words with hyphens, which name its file")
    accepting.add_argument("--reason", help="why the released value was wrong")
    recording = commands.add_parser("record", help="add what a release gives for the formulas that it lacks")
    recording.add_argument("release")
    recording.add_argument("tree", type=Path, help="a checkout of that release")
    for command, run in ((checking, check), (accepting, accept), (recording, record)):
        command.add_argument(
            "subjects", nargs="*", help="groups and workbooks, or quick, formulas or workbooks"
        )
        command.set_defaults(run=run)
    for command in (checking, accepting):
        command.add_argument("-k", default="", help="only the formulas that contain this text")
        command.add_argument("--cells", default="", help="only the cells whose place contains this text")
    arguments = parser.parse_args()
    sys.exit(arguments.run(arguments))


if __name__ == "__main__":
    main()
