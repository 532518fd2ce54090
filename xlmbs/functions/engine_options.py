"""The options that choose a numerical method and its effort."""

from dataclasses import dataclass

from xlmbs.cells.options import Options, option
from xlmbs.engines.pricer import Settings


@dataclass(frozen=True)
class SimulationOptions(Options):
    paths: int | None = option(None, "Monte Carlo paths. The default depends on the engine.")
    seed: int = option(0, "The same seed gives the same paths. Default 0.")


@dataclass(frozen=True)
class EngineOptions(SimulationOptions):
    engine: str | None = option(None, "The numerical method. Default: the best for the models.")
    grid: float = option(1.0, "Multiplies the nodes of a grid or tree, from 1 (the default) to 8.")


def engine_settings(options: EngineOptions) -> Settings:
    return Settings(options.engine and options.engine.lower(), options.paths, options.seed, options.grid)
