"""The market's quoting formulas: Bachelier, and Black with an optional shift. Values are per unit notional."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from xlmbs.core.errors import NoSolution, require
from xlmbs.core.roots import Jump, OutOfRange, solve_decreasing
from xlmbs.products.swaption import RateOption

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def _cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def _density(x: float) -> float:
    return math.exp(-x * x / 2) / _ROOT_TWO_PI


@dataclass(frozen=True)
class VolType:
    """How a volatility is quoted: normal, or lognormal in the rate plus `shift`."""

    lognormal: bool = False
    shift: float = 0.0

    def value(self, options: Sequence[RateOption], vol: float) -> float:
        """The premium of a swaption, or of a cap's options at one flat volatility."""
        return sum(
            option.annuity * self._payoff(option, vol * math.sqrt(option.expiry)) for option in options
        )

    def implied(self, options: Sequence[RateOption], premium: float) -> float:
        """The flat volatility that gives `premium`."""
        require(
            any(option.expiry > 0 for option in options), "an option that expires today has no volatility"
        )
        floor = self.value(options, 0.0)
        if premium <= floor:
            if premium < floor - 1e-14:
                raise NoSolution(
                    f"the premium is below the option's value at zero volatility, {100 * floor:.6g} per 100"
                )
            return 0.0

        def shortfall(log_vol: float) -> float:
            return math.log(premium - floor) - math.log(
                max(self.value(options, math.exp(log_vol)) - floor, 1e-300)
            )

        start, highest = (0.3, 20.0) if self.lognormal else (0.008, 1.0)
        noise = 1e-12 + 4e-16 * sum(option.annuity for option in options) * (floor > 0) / (premium - floor)
        try:
            return math.exp(
                solve_decreasing(shortfall, math.log(start), -1.0, (-30.0, math.log(highest)), noise)
            )
        except Jump as jump:  # far from the money, rounding is coarser than the tolerance
            return math.exp(jump.place)
        except OutOfRange as error:
            if error.bound > -30.0:
                raise NoSolution(
                    f"the premium is too high: no volatility up to {highest:.0%} gives it"
                ) from None
            return 0.0

    def _payoff(self, option: RateOption, deviation: float) -> float:
        sign = 1.0 if option.payer else -1.0
        forward, strike = option.forward, option.strike
        if self.lognormal:
            forward, strike = forward + self.shift, strike + self.shift
            require(
                forward > 0 and strike > 0,
                f"Black's formula needs the forward rate ({option.forward:.4%}) and the strike ({option.strike:.4%}) "
                f"above {0.0 - self.shift:.2%}; give a larger shift, or use a normal volatility",
            )
        if deviation <= 1e-100:
            return max(sign * (forward - strike), 0.0)
        if self.lognormal:
            d = math.log(forward / strike) / deviation + deviation / 2
            return sign * (forward * _cdf(sign * d) - strike * _cdf(sign * (d - deviation)))
        d = sign * (forward - strike) / deviation
        return deviation * (d * _cdf(d) + _density(d))


NORMAL = VolType()
