"""The Stanton prepayment model."""

from dataclasses import asdict, dataclass
from typing import Literal

from xlmbs.cells.codec import storable
from xlmbs.cells.handles import handle_kind
from xlmbs.cells.options import Options, option
from xlmbs.cells.registry import worksheet
from xlmbs.functions.arguments import Rate, Share
from xlmbs.prepayment.stanton import StantonModel

storable(stanton=StantonModel)
handle_kind(
    StantonModel,
    "a prepayment model",
    lambda model: f"Stanton intensity {model.intensity:.4g}",
    lambda model: {"parameters": list(asdict(model).items())},
)


@dataclass(frozen=True)
class StantonOptions(Options):
    cost: Share | None = option(
        None, "One cost for all, as a share of the amount prepaid, in place of the distribution."
    )
    delivery: bool = option(True, "Borrowers buy back a bond that is worth less than par. Default TRUE.")
    baseline: float = option(0.0, "The intensity of leaving whether or not it is worth while. Default 0.")
    fixed_fee: Rate = option(0.0, "The yearly fee on the callable loan. Default 0.")
    floating_fee: Rate = option(0.0, "The yearly fee on the floating-rate loan that replaces it. Default 0.")
    fee_horizon: Literal["life", "term"] = option(
        "life",
        "How long the borrower reckons with the floating fee: the loan's life, or one term as in Rode.",
    )


@worksheet("Prepayment", example=[0.5773, 0.0612, 2.2511, "delivery=TRUE"])
def stanton_model(
    intensity: float = StantonModel.intensity,
    alpha: float = StantonModel.alpha,
    beta: float = StantonModel.beta,
    options: StantonOptions = StantonOptions(),
) -> StantonModel:
    """Stanton's model of rational prepayment with the Danish delivery option. The defaults are Rode's estimates.

    Args:
        intensity: How often a year a borrower looks at whether prepaying is worth while. Default 0.5773.
        alpha: The first parameter of the beta distribution of costs. Default 0.0612.
        beta: Its second parameter. Default 2.2511.
    """
    return StantonModel(intensity, alpha, beta, **vars(options))
