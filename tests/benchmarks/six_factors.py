"""Real bonds' risk by bucket and expiry under six factors: each ratio beside its error.

No Danish swaption volatilities were at hand, so the model is the euro fit on the Danish curve, scaled to the
volatility of the other benchmarks' Hull-White model.
"""

from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np

from tests.benchmarks.speed import DIRTY, row
from tests.benchmarks.timing import danish_curves, euro_market, in_turn, real_bonds
from xlmbs import call
from xlmbs.cells.handles import unpack
from xlmbs.core.memory import forget
from xlmbs.engines.simulation.monte_carlo import MonteCarloPricer

FEW = slice(2, None, 15)  # the bonds on which the slopes are compared with bumps


def six_factor_models():
    """From a count to that many models, and one to warm up on, that no earlier call has seen."""
    curve, _, vols = euro_market()
    fitted, danish = call("FHJM_CALIBRATE", curve, vols), unpack(real_bonds(0)[2][0]).value
    sigma, decays = (np.array(call("XLMBS_SHOW", fitted, part)) for part in ("sigma", "decays"))
    level = replace(unpack(fitted).value, breaks=np.zeros(0), scales=np.ones(1)).long_rate_volatility()
    sigma *= danish.long_rate_volatility() / level
    return lambda count: [call("FHJM_MODEL", curve, sigma, decays) for curve in danish_curves(count)]


def key_figures(bonds, prices, prepayment, model, names="oas, bpv, convexity", options=DIRTY):
    return np.array(call("MBS_FIGURES", bonds, prices, model, prepayment, names, options)[1:])


def by_bucket_and_expiry(bonds, prices, prepayment, model, options=DIRTY):
    return [
        np.array(call(name, bonds, prices, model, prepayment, None, options)[1:])
        for name in ("MBS_DELTA", "MBS_VEGA")
    ]


def risk(name, prepayment, models):
    (header, *bonds), prices, _ = real_bonds(0)
    few = [header, *bonds[FEW]], prices[FEW], prepayment
    work, model = partial(by_bucket_and_expiry, *few), models(0)[0]
    found, reseeded = work(model), work(model, f"{DIRTY}; seed=1")
    forget()
    with mock.patch.object(MonteCarloPricer, "slopes", return_value=None):
        bumped = work(model)
    forget()
    gaps, noise = (
        [np.abs(a - b).max() for a, b in zip(found, other, strict=True)] for other in (bumped, reseeded)
    )
    error = "{:.3f} and {:.4f} from bumps; {:.3f} and {:.4f} from another seed".format(*gaps, *noise)
    for count, step in (("one bond", 1), ("16 bonds", 16)):
        some = [header, *bonds[25::-1][:step]], prices[25::-1][:step], prepayment
        usual, took = in_turn(
            (partial(key_figures, *some), models(3)), (partial(by_bucket_and_expiry, *some), models(3))
        )
        row(f"{count}, {name}: buckets and vega by expiry", took, 3 * usual, "3 x OAS, bpv, convexity", error)


def main():
    models = six_factor_models()
    print("| work | time | target | time / target | error |\n|---|---|---|---|---|")
    for name, function in (("the probit", "PROBIT_MODEL"), ("the gain model", "GAIN_MODEL")):
        risk(name, call(function), models)


if __name__ == "__main__":
    main()
