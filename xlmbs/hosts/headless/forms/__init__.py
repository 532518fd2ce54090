"""Excel's functions that take their arguments unevaluated: they choose what to calculate, or work on references."""

from collections.abc import Sequence
from functools import partial

from xlmbs.core.errors import require
from xlmbs.hosts.headless.evaluation import Form, Scope, Value
from xlmbs.hosts.headless.forms.branches import BRANCHES
from xlmbs.hosts.headless.forms.lambdas import LAMBDAS
from xlmbs.hosts.headless.forms.ranges import RANGES
from xlmbs.hosts.headless.forms.subtotals import SUBTOTALS
from xlmbs.hosts.headless.syntax import Node


def _counted(name: str, form: Form, least: int, most: int, scope: Scope, args: Sequence[Node]) -> Value:
    require(least <= len(args) <= most, f"{name} cannot take {len(args)} arguments")
    return form(scope, args)


# Each table gives a form with the fewest and the most arguments that it takes.
FORMS: dict[str, Form] = {
    name: partial(_counted, name, *entry) for name, entry in (BRANCHES | LAMBDAS | RANGES | SUBTOTALS).items()
}
