"""The bond engines on the tree and the PDE, and the probit's on all three lattices."""

from dataclasses import replace

import numpy as np

from xlmbs.engines.induction.lattices.methods import Method, diffusion_of
from xlmbs.engines.induction.probit_lattice import probit_pricer
from xlmbs.engines.induction.stanton_grid import MAX_COSTS, pricer_on, resolution
from xlmbs.engines.pricer import Pricer, PricerFactory, Settings
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel


def prepare_stanton(
    method: Method, model: RateModel, prepayment: StantonModel, settings: Settings
) -> PricerFactory:
    def pricer(schedule: Schedule) -> Pricer:
        horizon = schedule.times[-1]
        diffusion = diffusion_of(model)
        alike = diffusion.gaussian(horizon)
        density = resolution(alike, prepayment, schedule, replace(settings, refinement=1.0))[0]
        # Rates gather above a floor, where they barely move and so do not smooth the value between costs.
        count = MAX_COSTS if diffusion.floored else resolution(alike, prepayment, schedule, settings)[1]
        curves = method.curves(model, schedule.notice_times, horizon, density, settings.refinement)
        bonds = curves.by_node(curves.zero_bonds(schedule.times))
        return pricer_on(curves.lattice, bonds, count, model.curve, schedule, prepayment, settings.speed)

    return pricer


def prepare_probit(
    method: Method, model: RateModel, prepayment: ProbitModel, settings: Settings
) -> PricerFactory:
    def pricer(schedule: Schedule) -> Pricer:
        dates = schedule.notice_times
        density = 1.2 + 0.6 * np.exp(-dates / 6)
        curves = method.curves(model, dates, schedule.times[-1], density, settings.refinement)
        return probit_pricer(curves, model.curve, schedule, prepayment, settings)

    return pricer
