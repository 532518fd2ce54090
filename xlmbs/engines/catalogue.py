"""Every simulator, bond engine and option method, and the choice between them. A new one gets a line here."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import InvalidInput, require, unknown
from xlmbs.engines import debtor_groups
from xlmbs.engines.closed_forms import fixed_speed
from xlmbs.engines.closed_forms.cir_options import cir_premium
from xlmbs.engines.closed_forms.gaussian_options import BondOptions
from xlmbs.engines.induction import gain_lattice, probit_lattice, stanton_grid
from xlmbs.engines.induction.hjm_tree import tree_premium
from xlmbs.engines.induction.lattice_options import lattice_premium
from xlmbs.engines.induction.lattices.methods import METHODS
from xlmbs.engines.notices import with_notices
from xlmbs.engines.paths import Request, Simulator
from xlmbs.engines.pricer import Engine, PricerFactory, Settings
from xlmbs.engines.simulation import monte_carlo
from xlmbs.engines.simulation.simulated_options import simulated_premium, simulated_premiums
from xlmbs.engines.simulation.simulators import cheyette_paths, cir_paths, gaussian_paths, hjm_paths
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.groups import DebtorModel
from xlmbs.prepayment.model import PathPrepayment, PrepaymentModel
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.prepayment.speed import SpeedModel
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.products.swaption import RateOption
from xlmbs.rates.cheyette import SmileModel
from xlmbs.rates.cir import CirModel
from xlmbs.rates.gaussian import GaussianModel
from xlmbs.rates.hjm import HjmModel
from xlmbs.rates.model import RateModel

Premium = tuple[float, float]  # per unit notional, and its standard error

SIMULATORS: dict[type, Callable[[Any, Request], Simulator]] = {
    GaussianModel: gaussian_paths.simulator,
    CirModel: cir_paths.simulator,
    SmileModel: cheyette_paths.simulator,
    HjmModel: hjm_paths.simulator,
}


class NoEngine(InvalidInput):
    """No engine takes the pair of models, so only bonds that cannot be prepaid have a price."""


def simulator(model: RateModel, request: Request) -> Simulator:
    require(
        type(model) in SIMULATORS, f"{model.name} cannot be simulated; use a Hull-White or factor HJM model"
    )
    return SIMULATORS[type(model)](model, request)


def prepare(model: RateModel, prepayment: PrepaymentModel, settings: Settings) -> PricerFactory:
    """By the first of `ENGINES` that takes the models and has the name asked for, if any."""
    names = dict.fromkeys(engine.name for engine in ENGINES)
    if settings.engine is not None and settings.engine not in names:
        raise unknown("engine", settings.engine, names)
    for engine in ENGINES:
        if (engine.delegates or settings.engine in (None, engine.name)) and engine.takes(model, prepayment):
            return partial(with_notices, engine.prepare(model, prepayment, settings), model, prepayment)
    able = [engine for engine in ENGINES if engine.takes(model, prepayment)]
    pair = (
        f"{model.name} ({model.factors} factor{'s' * (model.factors > 1)}) with {prepayment.name} prepayment"
    )
    if able:
        raise InvalidInput(
            f"engine {settings.engine} cannot price {pair}; use {' or '.join(e.name for e in able)}"
        )
    offers = "; ".join(f"{engine.name} takes {engine.needs}" for engine in ENGINES)
    probit = any(engine.takes(model, ProbitModel()) for engine in ENGINES)
    advice = "; use the probit, by giving PROBIT_MODEL() as the prepayment, or GAIN_MODEL()" * probit
    raise NoEngine(f"no engine prices {pair}{advice}. The engines: {offers}")


def _on_lattice(name: str, kind: type, noun: str, prepare_on: Callable[..., PricerFactory]) -> Engine:
    method = METHODS[name]
    return Engine(
        name,
        f"{method.needs} with {noun}",
        lambda model, prepayment: method.takes(model) and isinstance(prepayment, kind),
        partial(prepare_on, method),
    )


ENGINES = [
    Engine(
        "groups",
        "debtor groups whose models other engines take",
        lambda model, prepayment: isinstance(prepayment, DebtorModel),
        partial(debtor_groups.prepare, prepare),
        delegates=True,
    ),
    Engine(
        "fixed",
        "any model, with a stated speed from SPEED_MODEL",
        lambda model, prepayment: isinstance(prepayment, SpeedModel),
        fixed_speed.prepare,
    ),
    *(_on_lattice(name, StantonModel, "Stanton prepayment", stanton_grid.prepare) for name in METHODS),
    *(_on_lattice(name, GainModel, "the gain model", gain_lattice.prepare) for name in METHODS),
    Engine(
        "montecarlo",
        "a model that can be simulated, with prepayment that follows the path (the gain model or the probit)",
        lambda model, prepayment: type(model) in SIMULATORS and isinstance(prepayment, PathPrepayment),
        partial(monte_carlo.prepare, simulator),
    ),
    # After Monte Carlo, which needs no approximation of the pool's past.
    *(_on_lattice(name, ProbitModel, "the probit", probit_lattice.prepare) for name in METHODS),
]


def option_premium(model: RateModel, options: Sequence[RateOption], settings: Settings) -> Premium:
    """Today's premium of European options together, by the model's entry in `OPTION_METHODS` or by simulation."""
    if settings.engine != "montecarlo" and type(model) in OPTION_METHODS:
        return OPTION_METHODS[type(model)](model, options, settings)
    require(
        settings.engine in (None, "montecarlo"), f"{model.name} prices options with engine=montecarlo only"
    )
    return simulated_premium(simulator, model, options, settings)


def option_premiums(settings: Settings, model: RateModel, options: Sequence[RateOption]) -> Array:
    """Of options in order of expiry, by the model's usual method: a row for each block of paths, or one exact row."""
    if isinstance(model, GaussianModel):
        return BondOptions.of(model, options).premiums(model)[None, :]
    if isinstance(model, CirModel):
        usual = Settings(refinement=settings.refinement)
        return floats([[_cir_options(model, [option], usual)[0] for option in options]])
    return simulated_premiums(simulator, model, options, settings)


def _gaussian_options(model: GaussianModel, options: Sequence[RateOption], settings: Settings) -> Premium:
    if settings.engine in METHODS and model.factors == 1:
        return lattice_premium(model, options, settings), 0.0
    engines = (
        "exact, montecarlo, grid, tree or pde"
        if model.factors == 1
        else "exact or montecarlo, as it has more than one factor"
    )
    require(settings.engine in (None, "exact"), f"{model.name} prices options with engine={engines}")
    return float(BondOptions.of(model, options).premiums(model).sum()), 0.0


def _cir_options(model: CirModel, options: Sequence[RateOption], settings: Settings) -> Premium:
    require(
        settings.engine in (None, "exact", "pde"), "CIR prices options with engine=exact, montecarlo or pde"
    )
    if settings.engine == "pde" or model.breaks.size:  # the state is chi-square only while sigma is constant
        return lattice_premium(model, options, Settings(refinement=settings.refinement)), 0.0
    return sum(cir_premium(model, option) for option in options), 0.0


def _hjm_options(model: HjmModel, options: Sequence[RateOption], settings: Settings) -> Premium:
    if settings.engine == "tree":
        return sum(tree_premium(model, option, settings.refinement) for option in options), 0.0
    require(settings.engine is None, f"{model.name} prices options with engine=montecarlo or tree")
    return simulated_premium(simulator, model, options, settings)


OPTION_METHODS: dict[type, Callable[[Any, Sequence[RateOption], Settings], Premium]] = {
    GaussianModel: _gaussian_options,
    CirModel: _cir_options,
    HjmModel: _hjm_options,
}
