"""The options that the commands which value bonds share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

USUAL_FIGURES = "clean_price,oas,bpv,convexity,duration"


def explained(help: str) -> object:
    return typer.Option(help=help, show_default=False)


Kappa = Annotated[str | None, explained("Hull-White mean reversion.")]
Sigma = Annotated[str | None, explained("Hull-White volatility, such as 0.0062 or 62bp.")]
Vols = Annotated[Path | None, explained("File of swaption or cap volatilities to calibrate to.")]
Model = Annotated[Literal["hw", "fhjm"], typer.Option(help="Hull-White, or factor HJM.")]
Prepayment = Annotated[
    Literal["stanton", "probit", "gain"] | None,
    explained(
        "Choose gain for today's market: it is fitted to Danish history and follows the mortgage rate. "
        "The other two are the papers' models. Default: stanton for hw, else probit."
    ),
]
RefiSpread = Annotated[
    str | None,
    explained(
        "For gain or probit: a new mortgage's spread over swaps in basis points, or open to take it from the "
        "prices of the open bonds in the list. Over many dates also smooth, which does not jump, or curves, for their "
        "column refi_spread."
    ),
]
Currency = Annotated[str | None, explained("DKK (the default) or EUR.")]
Figures = Annotated[str, typer.Option(help="As for MBS_FIGURES.")]
FigureOptions = Annotated[str, explained("As for MBS_FIGURES, such as 'paths=8192'.")]
VolOptions = Annotated[str, explained("As for the calibration, such as 'vol_type=lognormal'.")]
Data = Annotated[
    list[Path] | None,
    explained(
        "The issuers' files or a folder of them, or what xlmbs import wrote. Bonds may then be given by ISIN. "
        "May be repeated."
    ),
]
SpreadOver = Annotated[
    Path | None,
    explained("File of another curve's quotes, or of bonds with prices, over which to quote spreads."),
]
Fixings = Annotated[
    Path | None,
    explained("File of date, index and rate, from which floaters and swaps take their set rates."),
]
ThreeMonth = Annotated[
    bool,
    typer.Option("--three-month", help="Build three-month rates too, from the 3M quotes among the curve's."),
]
Forward = Annotated[
    str | None, explained("Add the forward price for this later settlement: a date or a tenor.")
]
Repo = Annotated[str | None, explained("The repo rate for --forward, such as 2.2%.")]
