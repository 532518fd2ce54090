"""What every later release must keep: python -m tests.promises.record adds what is new, and removes nothing."""

import json
from pathlib import Path

import typer

import xlmbs
from xlmbs import call
from xlmbs.analytics.figures import FIGURES, LABELS
from xlmbs.cells import codec, handles
from xlmbs.cells.examples import Call
from xlmbs.cli import app
from xlmbs.functions import all_functions
from xlmbs.functions.samples import CURVE, CURVE_HISTORY

INTERFACE = Path(__file__).with_name("interface.txt")
HANDLES = Path(__file__).with_name(f"handles-{handles.VERSION}.json")

# Handles with parts that no function's example has.
MORE_HANDLES = [
    Call(
        "MBS_BOND",
        0.04,
        "2053-10-01",
        "past_drawings=2025-01-01 12% 0.4% | 2025-04-01 8%; known_from=2025-02-21",
    ),
    Call(
        "CURVE_BUILD",
        "2025-04-07",
        [["type", "tenor", "rate"], ["fra", "6x12", 0.02], ["swap", "2035-04-09", 0.03]],
        CURVE,
    ),
    Call(
        "MBS_BOND", 0.04, "2026-01-01", "cashflows=40, 35, 25; critical_costs=0.01, 0.02; next_prepayment=0.1"
    ),
    Call("MBS_SWAP", "10Y", 0.025, "start=2025-01-09; index=3M; fixing=2025-01-07 2.4%, 2025-04-07 2.2%"),
    Call("FHJM_CALIBRATE", CURVE, [["expiry", "5Y"], ["5Y", 0.007]], CURVE_HISTORY, "decays=0.01, 0.4"),
    Call("CHEYETTE_MODEL", CURVE, "10Y", 0.007, None, 0.03, "skew=0.1; vol_of_vol=0.3"),
]


def _commands(command, words):
    for position, parameter in enumerate(command.params, 1):
        names = parameter.opts if parameter.param_type_name == "option" else [f"{position} {parameter.name}"]
        yield from (f"{words} {name}" for name in names)
    for name, below in getattr(command, "commands", {}).items():
        yield f"{words} {name}"
        yield from _commands(below, f"{words} {name}")


def interface():
    """A line for each public name, argument, option and choice."""
    lines = {f"python {name}" for name in xlmbs.__all__} | {f"figure {name}" for name in FIGURES | LABELS}
    lines |= set(_commands(typer.main.get_command(app), "xlmbs"))
    for function in all_functions():
        lines.add(f"{function.name}({', '.join(p.name for p in function.parameters if not p.optional)})")
        for position, parameter in enumerate(function.parameters, 1):
            lines.add(f"{function.name} {position} {parameter.name}")
            for option in parameter.options.described().values() if parameter.options else ():
                lines |= {f"{function.name} {option.name}={choice}" for choice in option.choices or [""]}
    return lines


def shown(handle):
    return json.loads(json.dumps(call("XLMBS_SHOW", handle), default=str))


def tags(handle):
    """The stored classes within a handle."""
    content = json.dumps(codec.encode(handles.unpack(handle).value))
    return {tag for tag in codec._CLASSES if f'"@": "{tag}"' in content}


def main():
    pinned = set(INTERFACE.read_text().splitlines()) if INTERFACE.exists() else set()
    INTERFACE.write_text("\n".join(sorted(pinned | interface())) + "\n")
    samples = json.loads(HANDLES.read_text()) if HANDLES.exists() else {}
    made = {function.name: function.example for function in all_functions()} | {
        str(each): each for each in MORE_HANDLES
    }
    for name, example in made.items():
        if name not in samples and handles.is_handle(handle := call(example.name, *example.arguments(call))):
            samples[name] = {"handle": handle, "shown": shown(handle)}
    HANDLES.write_text(
        "{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in samples.items()) + "\n}\n"
    )


if __name__ == "__main__":
    main()
