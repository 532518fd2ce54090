"""Excel's functions that take their arguments unevaluated: they choose what to calculate, or work on references."""

from collections.abc import Sequence
from functools import partial

from xlmbs.calculator.evaluation import Form, Scope, Value
from xlmbs.calculator.forms.branches import BRANCHES
from xlmbs.calculator.forms.lambdas import LAMBDAS
from xlmbs.calculator.forms.ranges import RANGES
from xlmbs.calculator.forms.subtotals import SUBTOTALS
from xlmbs.calculator.syntax import Node
from xlmbs.core.errors import require


def _counted(name: str, form: Form, least: int, most: int, scope: Scope, args: Sequence[Node]) -> Value:
    require(least <= len(args) <= most, f"{name} cannot take {len(args)} arguments")
    return form(scope, args)


# Each table gives a form with the fewest and the most arguments that it takes.
FORMS: dict[str, Form] = {
    name: partial(_counted, name, *entry) for name, entry in (BRANCHES | LAMBDAS | RANGES | SUBTOTALS).items()
}
