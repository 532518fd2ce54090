"""Another processor rounds differently, and so picks other signs where a factorisation leaves them free."""

import numpy as np
import pytest

from xlmbs import call
from xlmbs.engines.simulation.simulators import normals
from xlmbs.functions import find_function

CURVE = call("CURVE_BUILD", "2025-04-07", 0.03)
SWAPS = [["type", "notional", "rate", "maturity"], ["receiver", 100, 0.031, "10Y"]]
ALIKE = [[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]]
MODELS = {
    "Hull-White": ("HW_MODEL", CURVE, 0.05, 0.008),
    "a factor that never moves": ("FHJM_MODEL", CURVE, [[0.008, 0], [0, 0]], [[0.01, 0.4]]),
    "two factors, one noise": ("FHJM_MODEL", CURVE, [[0.008, 0], [-0.004, 0]], [[0.01, 0.4]]),
    "equal decays": ("FHJM_MODEL", CURVE, [[0.008, 0], [0.002, 0.004]], [[0.1, 0.1]]),
    "six factors": ("FHJM_CALIBRATE", *find_function("FHJM_CALIBRATE").example.arguments(call)),
    "a smile": (
        "CHEYETTE_MODEL",
        CURVE,
        "1Y, 5Y, 10Y",
        [[0.008] * 3],
        ALIKE,
        None,
        "skew=0.3; vol_of_vol=0.3",
    ),
    "CIR": ("CIR_MODEL", *find_function("CIR_MODEL").example.arguments(call)),
}


def forget_draws():
    normals._shapes.cache_clear()
    normals._remembered.cache_clear()


@pytest.fixture
def round_otherwise(monkeypatch):
    """Gives each factorisation its matrix with an error in the last bit, and flips the signs that are free."""
    random = np.random.default_rng(1)
    svd, eigh, qr = np.linalg.svd, np.linalg.eigh, np.linalg.qr

    def blurred(matrix):
        size = np.abs(matrix).max(axis=(-2, -1), keepdims=True)
        return matrix + 1e-16 * size * random.standard_normal(matrix.shape)

    def other_eigh(matrix):
        values, vectors = eigh(blurred(matrix))
        return values, vectors * random.choice([-1, 1], values.shape)[..., None, :]

    def start():
        monkeypatch.setattr(np.linalg, "svd", lambda matrix, **options: svd(blurred(matrix), **options))
        monkeypatch.setattr(np.linalg, "qr", lambda matrix: qr(blurred(matrix)))
        monkeypatch.setattr(np.linalg, "eigh", other_eigh)
        forget_draws()

    yield start
    forget_draws()


@pytest.mark.parametrize("name", MODELS)
def test_a_simulation_does_not_depend_on_how_factorisations_round(name, round_otherwise):
    def exposures():
        table = call("SWAP_EXPOSURE", SWAPS, call(*MODELS[name]), "1Y, 2Y, 5Y", "paths=512")
        return [cell for row in table for cell in row if isinstance(cell, float)]

    here = exposures()
    round_otherwise()
    assert exposures() == pytest.approx(here, rel=1e-7, abs=1e-7)
