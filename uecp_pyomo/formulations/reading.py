"""Reading off what an extension did to the open model."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn

from uecp_pyomo.formulations.data import Model
from uecp_pyomo.formulations.open_model import COSTS, LIMITS, open_model
from uecp_pyomo.problem import Instance
from uecp_pyomo.problem.extension import STORED, Component, Extension, Terms, Variables, member_name
from uecp_pyomo.runtime import Flags, Floats, InputError, ranges
from uecp_pyomo.runtime.errors import InfeasibleError

_LINEAR_KINDS = {"Block", "BuildAction", "BuildCheck", "Constraint", "Expression", "Objective"}
_LINEAR_KINDS |= {"Param", "RangeSet", "Set", "SetOf", "Suffix", "Var"}


def read_extension(
    instance: Instance, functions: Iterable[Callable[[Model], object]], check: Callable[[], None]
) -> Extension:
    """Call each function on the open model. ``check`` is called often, and may raise to give up."""
    with PauseGC():  # So many new objects would set off collections that find nothing.
        model, sums = open_model(instance, check)
        ours = model.stored, model.aged, model.stand_in
        limits = {
            name: {t: (r, r.expr) for t, r in model.component(name).items()} for name in LIMITS
        }
        for function in functions:
            if isinstance(other := function(model), pyo.ConcreteModel) and other is not model:
                raise InputError("extend returned another model. Change the one that it is given.")
        _check_kinds(model, ours)
        sheet = _Sheet(sums)
        sheet.add("the cost", None, _added_cost(model), None)
        lifted, untouched = _limits_left(instance, model, limits)
        for component in model.component_objects(pyo.Constraint, active=True):
            for index, row in component.items():
                if row.active and id(row) not in untouched:
                    check()
                    sheet.add(component.name, index, row.body, row.lb, row.ub)
        stated = len(sheet.constraints)
        for variable in ours[:2]:
            sheet.add_bounds(variable)
        own = [v for v in model.component_objects(pyo.Var) if not any(v is o for o in ours)]
        return sheet.extension(lifted, model, [v for v in own if not v.is_reference()], stated)


def _check_kinds(model: Model, ours: tuple[Any, ...]) -> None:
    if any(model.component(variable.local_name) is not variable for variable in ours):
        raise InputError("extend replaced stored or aged. Give your own variables other names.")
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ not in _LINEAR_KINDS:
            name = next(model.component_objects(kind, active=True)).name
            raise InputError(
                f"extend: {name} is a {kind.__name__}, which is not linear. State it with linear "
                "constraints and whole variables."
            )


def _added_cost(model: Model) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        raise InputError("extend must leave one objective, to be minimised. Add to cost.expr.")
    download, update, age = (model.stand_in[rule.__name__] for rule in COSTS)
    return objectives[0].expr - download - update - model.age_weight * age


def _limits_left(
    instance: Instance, model: Model, before: dict[str, Any]
) -> tuple[Instance, set[int]]:
    """The instance without the limits that were changed or removed, and the ids of the others."""
    untouched: set[int] = set()
    for name, rows in before.items():
        live = {id(row) for row in getattr(model.component(name), "values", tuple)() if row.active}
        same = {t: id(row) for t, (row, was) in rows.items() if id(row) in live and row.expr is was}
        untouched.update(same.values())
        if len(same) < len(rows):
            kept = np.isin(np.arange(instance.slots), list(same))
            limit = np.where(kept, getattr(instance, name), 2 * instance.sizes.sum())
            instance = instance.replace(**{name: limit})
    return instance, untouched


class _Sheet:
    """Linear expressions and their bounds, as they are read. The first is the cost."""

    def __init__(self, sums: dict[int, Callable[[], Any]]) -> None:
        self._sums = sums
        self.constraints: list[Component] = []
        self._variables: list[int] = []  # The id in each term.
        self._factors: list[float] = []
        self._rows: list[tuple[int, float, float, float]] = []  # Terms, constant and bounds.

    def add(self, name: str, index: Any, body: Any, lower: Any, upper: Any = None) -> None:
        if self._rows:
            if not self.constraints or self.constraints[-1].name != name:
                self.constraints.append(Component(name, []))
            self.constraints[-1].indices.append(index)
        before = len(self._factors)
        constant = self._take(body, lambda: name if index is None else f"{name}[{index}]")
        bounds = -np.inf if lower is None else lower, np.inf if upper is None else upper
        self._rows.append((len(self._factors) - before, constant, *bounds))

    def _take(self, body: Any, name: Callable[[], str]) -> float:
        terms = generate_standard_repn(body, quadratic=False)
        if not terms.is_linear():
            raise InputError(
                f"extend: {_tidy(name())} is not linear: it has {str(terms.nonlinear_expr)[:80]}. "
                "State it with linear constraints and variables of your own."
            )
        constant = terms.constant
        for variable, factor in zip(map(id, terms.linear_vars), terms.linear_coefs, strict=True):
            if variable not in self._sums:
                self._variables.append(variable)
                self._factors.append(factor)
            elif factor:
                constant += self._take(factor * self._sums[variable](), name)
        return float(constant)

    def add_bounds(self, variable: Any) -> None:
        """Make a row of each member that is fixed, or narrower than a binary."""
        for index in variable.named:
            member = variable[index]
            if not member.is_integer() and not member.fixed:
                raise InputError(f"extend: {member.name} is no longer binary. Leave its domain.")
            lower, upper = _bounds(member)
            if lower > 0 or upper < 1:
                member.unfix()
                name = f"the bound on {variable.name}"
                self.add(
                    name, index, member, lower if lower > 0 else None, upper if upper < 1 else None
                )

    def extension(self, instance: Instance, model: Model, own: list[Any], stated: int) -> Extension:
        lengths, constant, lower, upper = np.array(self._rows).T
        lengths = lengths.astype(np.int64)
        # Each bound of a constraint gives one row. The cost stays first.
        above, below = np.flatnonzero(upper != np.inf), np.flatnonzero(lower != -np.inf)
        picked = np.concatenate(([0], above, below))
        sign = np.repeat([1.0, -1.0], [1 + len(above), len(below)])
        limit = np.concatenate(([0], (upper - constant)[above], (constant - lower)[below]))
        entry = ranges((np.cumsum(lengths) - lengths)[picked], lengths[picked])
        row = np.repeat(np.arange(len(picked)), lengths[picked])
        factor = np.array(self._factors, dtype=np.float64)[entry] * sign[row]

        members = [member for variable in own for member in variable.values()]
        states = [(f, t, STORED) for t, f in model.stored.named]
        states += [(f, t, i) for t, f, i in model.aged.named]
        known = (*members, *(v[index] for v in (model.stored, model.aged) for index in v.named))
        number = {id(variable): k for k, variable in enumerate(known)}
        column = np.array([number.get(v, -1) for v in self._variables], dtype=np.int64)[entry]
        self._check(picked[row[column < 0]], "holds a variable of another model")
        broken = ~np.isfinite(limit + constant[picked])
        broken[row[~np.isfinite(factor)]] = True
        self._check(picked[broken], "holds a NaN or an infinite number")

        # Writing out a sum can name a variable twice in a row.
        keys, where = np.unique(row * len(known) + column, return_inverse=True)
        factor = np.bincount(where, factor).astype(np.float64)
        (row, column), factor = (
            np.divmod(keys[factor != 0], max(len(known), 1)),
            factor[factor != 0],
        )
        mine, cost = column < len(members), np.zeros(len(members))
        place = np.array(states, dtype=np.int64).reshape(-1, 3)[column[~mine] - len(members)]
        terms = Terms._make((row[~mine], *place.T, factor[~mine]))
        cost[column[mine & (row == 0)]] = factor[mine & (row == 0)]
        mine &= row > 0
        variables = Variables(*_domains(members), cost, row[mine], column[mine], factor[mine])
        names = [Component(variable.name, list(variable.keys())) for variable in own]
        origin = picked - 1, sign, self.constraints, stated, names
        return Extension(instance, terms, variables, limit, float(constant[0]), *origin)

    def _check(self, faulty: Any, fault: str) -> None:
        if len(faulty):
            name = member_name([Component("the cost", [None]), *self.constraints], faulty[0])
            raise InputError(f"extend: {name} {fault}.")


def _tidy(name: str) -> str:
    return name.replace("[(", "[").replace(")]", "]").replace(", ", ",")


def _bounds(member: Any) -> tuple[float, float]:
    if member.fixed and member.value is None:
        raise InputError(f"extend: {member.name} is fixed, but has no value. Give fix() one.")
    lower, upper = (member.value,) * 2 if member.fixed else member.bounds
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def _domains(members: list[Any]) -> tuple[Floats, Floats, Flags]:
    """The lower bounds, the upper bounds, and which variables are whole."""
    for member in members:
        if not (member.is_integer() or member.is_continuous()):
            raise InputError(f"extend: {member.name} is neither continuous nor whole.")
    whole = np.array([member.is_integer() and not member.fixed for member in members], dtype=bool)
    lower, upper = np.array(list(map(_bounds, members)), dtype=np.float64).reshape(-1, 2).T
    lower, upper = np.where(whole, np.ceil(lower), lower), np.where(whole, np.floor(upper), upper)
    if len(empty := np.flatnonzero(~(lower <= upper))):
        raise InfeasibleError(
            f"extend: no value lies within the bounds of {members[empty[0]].name}."
        )
    return lower, upper, whole
