"""Our own estimates from Danish histories. `tools/estimate.py` writes their file, and the docs give their record."""

import json
from pathlib import Path

import numpy as np

from xlmbs.prepayment.gain import Borrowers, GainModel

FILE = Path(__file__).with_suffix(".json")

_FOUND = json.loads(FILE.read_text("utf-8"))

GAIN = GainModel(tuple(Borrowers(**group) for group in _FOUND["groups"]), **_FOUND["parameters"])


def blend(
    share: float, days_left: int, table: dict[str, list[float]] = _FOUND["notices"]
) -> tuple[float, float]:
    """With `share` under notice: the part of the term's prepayment that is certain, and the weight of the model's."""
    scale, weight = (float(np.interp(days_left, table["days"], table[name])) for name in ("scale", "weight"))
    certain = min(scale * share, 1.0)
    return certain, min(weight, 1 - certain)
