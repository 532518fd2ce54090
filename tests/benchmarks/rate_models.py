"""The figures of docs/models.md and docs/forecasting.md: python -m tests.benchmarks.rate_models [NAME ...]."""

import sys
import time
from itertools import count

import numpy as np

from tests.benchmarks.timing import DATA, market, nudges
from tests.engines.induction import test_lattice_bonds as bonds
from tests.engines.induction import test_lattice_options as swaptions
from tests.engines.simulation import test_simulated_models as simulated
from tests.rates import test_cir as cir_cases
from xlmbs import call
from xlmbs.cells.handles import unpack
from xlmbs.engines.catalogue import simulator
from xlmbs.engines.paths import Request

LATTICES = "grid", "tree", "pde"


def timed(*arguments):
    start = time.process_time()
    return call(*arguments), time.process_time() - start


def show(rows):
    for row in rows:
        print(*(f"{cell:13.4g}" if isinstance(cell, float) else f"{cell!s:>13}" for cell in row))


def stanton():
    prices = []
    for row, model in bonds.cases(DATA / "reference" / "stanton.csv"):
        borrowers = call("STANTON_MODEL", row["intensity"], row["alpha"], row["beta"])
        arguments = bonds.bond_of(row, "io_until", "notice_months"), model, borrowers, row["oas"]
        found = [call("MBS_PRICE", *arguments, f"{bonds.AS_REFERENCE}; engine={name}") for name in LATTICES]
        prices.append([*found, float(row["dirty_price"])])
    prices = np.array(prices)
    print(f"{len(prices)} cases; the engines differ by at most {np.ptp(prices[:, :3], axis=1).max():.4f}")
    print("from the reference:", LATTICES, np.abs(prices[:, :3] - prices[:, 3:]).max(axis=0).round(4))


def probit():
    gaps = []
    for row, model in bonds.cases(DATA / "reference" / "probit.csv"):
        bond = bonds.bond_of(row, "pool_factor", "average_prepayment", "age_terms")
        for delivery in False, True:
            borrowers = call("PROBIT_MODEL", None, f"refi_spread={row['refi_spread']}; delivery={delivery}")
            simulation, *found = (
                call("MBS_PRICE", bond, model, borrowers, row["oas"], f"{bonds.AS_REFERENCE}; {option}")
                for option in ("paths=65536", *(f"engine={name}" for name in LATTICES))
            )
            gaps.append(np.abs(np.subtract(found, simulation)))
    print(f"{len(gaps)} cases; from Monte Carlo:", LATTICES, np.max(gaps, axis=0).round(4))


def bermudans():
    gaps, curve = [], swaptions.sloping_curve()
    for kappa, sigma, *trade, kind in swaptions.BERMUDANS:
        model, expected = (
            call("HW_MODEL", curve, kappa, sigma),
            swaptions.quantlib_bermudan(kappa, sigma, *trade, kind),
        )
        options = [f"exercise=bermudan; type={kind}; engine={name}" for name in LATTICES]
        gaps.append([abs(call("SWAPTION_PRICE", model, *trade, each) - expected) for each in options])
    print(f"{len(gaps)} cases; from QuantLib:", LATTICES, np.max(gaps, axis=0).round(4))


def cir():
    times = np.array([0.003, 0.25, 1, 7.3, 30, 100])
    ratios = cir_cases.STANTON.curve.discount(times) / [
        cir_cases.PEER.discountBond(0, t, 0.05) for t in times
    ]
    print(f"bond prices from QuantLib's: {np.abs(ratios - 1).max():.1e}")
    intensities = 0, 0.3, 1, 10
    show([["short rate", *intensities]])
    show(
        [rate, *(f"{cir_cases.figure_4(rate, each):.2f}" for each in intensities)]
        for rate in (0.02, 0.05, 0.12)
    )


def martingales():
    times, scores, gaps = np.array([0.7, 4.9, 10.1]), [], []
    models = [unpack(simulated.model(name)).value for name in simulated.MODELS]
    seeds = count()
    for model in [*models, cir_cases.STANTON, cir_cases.REACHES_ZERO]:
        for measure in "rolling", "risk_neutral", "forward":
            draw = simulator(model, Request(times, next(seeds), 512, 3, measure)).block
            means = np.array(
                [
                    np.mean(
                        block.deflators * block.portfolios(times[:, None] + 9.83, np.ones((3, 1))), axis=1
                    )
                    for block in map(draw, range(32))
                ]
            )
            gaps.append(np.abs(means.mean(axis=0) - 1))
            scores.append(gaps[-1] / (means.std(axis=0, ddof=1) / np.sqrt(32)))
    print(
        f"{np.size(scores)} bonds of {len(models) + 2} models on 16,384 paths: at most {np.max(gaps):.2%} off,"
    )
    print(f"{np.max(scores):.1f} standard errors; root mean square {np.sqrt(np.mean(np.square(scores))):.2f}")


def reductions():
    premiums, prices, borrowers = [], [], call("PROBIT_MODEL")
    for kappa, (name, *terms) in simulated.REDUCTIONS:
        pair = call(name, simulated.CURVE, *terms), call("HW_MODEL", simulated.CURVE, kappa, 0.01)
        premiums.append([call("SWAPTION_PRICE", each, "5Y", "10Y", 0.04) for each in pair])
        prices.append([call("MBS_PRICE", simulated.BOND, each, borrowers) for each in pair])
    print(f"{len(prices)} cases: swaptions within {np.abs(np.diff(np.log(premiums))).max():.2%},", end=" ")
    print(f"bonds within {np.abs(np.diff(prices)).max():.3f}")


def smile():
    curve = call("CURVE_BUILD", "2024-03-15", market("eur-2024-03-15/ois.csv"), None, "currency=EUR")
    header, *rows = market("eur-2024-03-15/smile.csv")
    rows, matrix = [row for row in rows if row[:2] == ["5Y", "10Y"]], market("eur-2024-03-15/swaptions.csv")
    offsets, vols = np.array([row[2:] for row in rows if abs(float(row[2])) <= 0.02], dtype=float).T
    terms = "5Y", "10Y", [(call("SWAP_RATE", curve, "5Y", "10Y") + offsets).tolist()]
    for label, quotes, options in (
        ("two factors", None, "tenors=2Y, 10Y"),
        ("four, with swaptions", matrix, None),
    ):
        model, seconds = timed("CHEYETTE_CALIBRATE", curve, quotes, None, [header, *rows], options)
        premiums = call("SWAPTION_PRICE", model, *terms, "paths=65536; seed=7")
        errors = 1e4 * (np.ravel(call("SWAPTION_VOL", curve, *terms, premiums)) - vols)
        print(f"{label}: {seconds:.1f} s of CPU; errors in bp", errors.round(2))
        print(*(dict(call("XLMBS_SHOW", model, part)) for part in ("smile", "fit")))
    model, seconds = timed("CHEYETTE_CALIBRATE", curve, matrix, None, market("eur-2024-03-15/smile.csv"))
    print(f"all 16 smiles: {seconds:.1f} s of CPU", dict(call("XLMBS_SHOW", model, "smile_fit")))
    history = market("history/ecb-aaa-spot-daily.csv")
    model, seconds = timed("CHEYETTE_CALIBRATE", curve, matrix, history, None, "window=2Y; end=2024-03-15")
    print(
        f"Gaussian, at historical correlations: {seconds:.1f} s of CPU",
        dict(call("XLMBS_SHOW", model, "fit")),
    )


def speed():
    """Each run has another volatility and seed, so that no lattice or path is reused."""
    curve = call("CURVE_BUILD", bonds.TODAY, 0.03)
    models = {
        "Hull-White": lambda by: ("HW_MODEL", curve, 0.05, 0.008 * by),
        "CIR": lambda by: ("CIR_MODEL", curve, 0.05, 0.03, 0.046 * by),
        "Cheyette": lambda by: ("CHEYETTE_MODEL", curve, "1Y, 10Y", [[0.008 * by, 0.0055]], 0.7),
        "with smile": lambda by: (*models["Cheyette"](by), None, "skew=0.1; vol_of_vol=0.4"),
        "HJM": lambda by: ("HJM_MODEL", curve, "proportional", 0.2 * by),
    }
    runs = [("Hull-White", borrowers, name) for borrowers in ("STANTON", "PROBIT") for name in LATTICES]
    runs += [("CIR", "STANTON", "pde"), *((name, "PROBIT", "montecarlo") for name in models)]
    seeds = count()

    def cost(name, borrowers, engine, by):
        arguments = bonds.BOND, call(*models[name](by)), call(f"{borrowers}_MODEL"), 0
        return timed("MBS_PRICE", *arguments, f"engine={engine}; seed={next(seeds)}")[1]

    seconds = [min(cost(*run, by) for by in nudges(4)) for run in runs]
    show([*run, f"{1000 * each:.1f} ms", each / seconds[0]] for run, each in zip(runs, seconds, strict=True))


def backtest():
    wall = time.perf_counter()
    history, paper = market("history/ecb-aaa-spot-daily.csv"), "start=2018-01-01; end=2023-12-31"
    found, seconds = timed("HJM_BACKTEST", history, "3M", None, paper)
    print(f"{time.perf_counter() - wall:.2f} s with reading the file; {seconds:.2f} s of CPU in the call")
    show(found)
    for options in (
        "start=2018-01-01; end=2021-12-31",
        "start=2022-01-01; end=2023-12-31",
        *(f"{paper}; {more}" for more in ("drift=zero", "risk_premium=0.2", "explained=100%", "step=1W")),
        "start=2005-10-01",
    ):
        print(options)
        show(call("HJM_BACKTEST", history, "3M", None, options)[1:])


if __name__ == "__main__":
    market("reference/stanton.csv")  # stops with a message if the data is absent
    for each in stanton, probit, bermudans, cir, martingales, reductions, smile, speed, backtest:
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"-- {each.__name__}", flush=True)
            each()
