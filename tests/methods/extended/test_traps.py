"""The open model is (5) to any Pyomo code: a function gets the same answer, or a refusal."""

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunction

import uecp_pyomo as uecp
from tests.support import traps
from tests.support.random_extensions import optimum
from tests.support.traps import BYTES, SMALL, TINY
from uecp_pyomo.formulations import compact_model
from uecp_pyomo.formulations.reading import sheet
from uecp_pyomo.methods.evaluate import stated
from uecp_pyomo.solvers import solve_model

METHODS = ["auto", "cga", "compact", "exact"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("extend", "instance", "best"),
    [
        (traps.miss_ratio, BYTES, 0.2267206),
        (traps.big_m, SMALL, 4092.5),
        (traps.big_m_link, TINY, 3535),
        (traps.float_bound, TINY, 3731.5),
        (traps.noisy_fixing, TINY, 3435),
        (traps.disjunction, TINY, 3443),
        (traps.own_age_weight, TINY, 3753),
        (traps.own_max_age, TINY, 3716),
        (traps.rows_to_bounds, TINY, 3435),
        (traps.fixed_through_a_row, TINY, 3971.5),
        (traps.all_variables, TINY, 3555),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_known_optimum(extend, instance, best, method):
    result = uecp.solve(instance, method, gap=0, extend=extend)
    assert result.lower_bound * (1 - 1e-6) <= best <= result.cost * (1 + 1e-6)
    if method != "cga":
        assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-6))


def counts_a_rows_variables(m):
    m.few = pyo.Constraint(expr=sum(identify_variables(m.capacity[2].body)) <= 1)


def reads_a_costs_terms(m):
    m.cost.expr += 2 * m.update_cost.expr.args[0] + sum(m.penalty.values()) * m.stored[1, 0]


def redefines_a_cost(m):
    m.age_cost.expr = 3 * m.age_cost.expr + 50 * m.stored[2, 2]


def solves_a_clone_first(m):
    relaxed = m.clone()
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(relaxed)
    m.cost.expr += solve_model(relaxed).objective * m.aged[3, 1, 0] / 10


def revives_one_limit(m):
    m.capacity.deactivate()
    m.capacity[1].activate()


def drops_5d(m):
    m.del_component(m.grows_older)


def uses_logic(m):
    m.held = pyo.BooleanVar([0, 1])
    for f in m.held:
        m.held[f].associate_binary_var(m.stored[1, f])
    m.one = pyo.LogicalConstraint(expr=pyo.exactly(1, m.held[0], m.held[1]))
    pyo.TransformationFactory("core.logical_to_linear").apply_to(m)


def refers_to_rows(m):
    m.part = pyo.Block(m.SLOTS)
    for t, block in m.part.items():
        block.few = pyo.Constraint(expr=sum(m.stored[t, :]) <= 2)
    m.all_of_them = pyo.Reference(m.part[:].few)


def maximises_the_cost(m):
    m.cost.sense = pyo.maximize


def takes_the_cost_off_again(m):
    m.cost.expr += sum(m.stored.values()) / -1e9 - m.total_cost


@pytest.mark.parametrize(
    "extend",
    [
        counts_a_rows_variables,
        reads_a_costs_terms,
        redefines_a_cost,
        solves_a_clone_first,
        revives_one_limit,
        drops_5d,
        uses_logic,
        refers_to_rows,
        maximises_the_cost,
    ],
)
def test_code_that_looks_inside_sees_the_real_model(extend):
    result = uecp.solve(TINY, "exact", gap=0, extend=extend)
    assert result.objective == pytest.approx(optimum(TINY, extend))


def test_an_objective_that_cancels_the_cost_is_exact():
    most = uecp.solve(
        BYTES, gap=0, extend=lambda m: setattr(m.cost, "expr", -sum(m.stored.values()))
    )
    result = uecp.solve(BYTES, gap=0, extend=takes_the_cost_off_again)
    assert result.cost == pytest.approx(most.cost / 1e9, rel=1e-12)


def deactivates_every_row(m):
    for row in m.component_data_objects(pyo.Constraint):
        row.deactivate()


def untransformed(m):
    m.either = Disjunction(expr=[[m.stored[0, 0] == 0], [m.stored[0, 1] == 0]])


@pytest.mark.parametrize(
    ("extend", "words"),
    [
        (traps.deleted_ageing, "removed or changed was_younger"),
        (deactivates_every_row, "removed or changed one_age"),
        (lambda m: m.was_younger[1, 0, 1].deactivate(), "removed or changed was_younger"),
        (lambda m: m.one_age[0, 0].set_value(m.stored[0, 0] <= 1), "changed one_age"),
        (lambda m: m.SLOTS.add(9), "changed the set SLOTS"),
        (lambda m: m.stored[0, 0].fix(0.5, skip_validation=True), r"stored\[0,0\] is fixed to 0.5"),
        (lambda m: setattr(m.stored[0, 0], "domain", pyo.Integers), "no longer binary"),
        (untransformed, "either is a Disjunction.*gdp.bigm"),
    ],
)
def test_what_cannot_be_honoured_is_refused(extend, words):
    with pytest.raises(uecp.InputError, match=words):
        uecp.solve(TINY, extend=extend)


def test_the_open_model_has_every_component_of_the_real_one():
    def parts(model):
        return {c.name: (c.ctype, len(c)) for c in model.component_objects()}

    instance, seen = TINY.replace(download_limit=9, initial_ages={1: 1}), {}
    stated(instance, [lambda m: seen.update(parts(m))])
    assert seen == parts(compact_model(instance))


def test_using_the_costs_and_limits_builds_none_of_their_terms():
    def extend(m):
        m.cost.expr = 2 * m.download_cost + m.update_cost / 3
        m.fresh = pyo.Constraint(expr=m.age_cost <= 5)
        m.capacity.deactivate()

    assert len(stated(SMALL, [extend])[1].columns.states) == 0


def most_hits(m):
    m.cost.deactivate()
    hits = sum(m.demand[t, f] * m.stored[t, f] - m.aged[t, f, 0] for t, f in m.stored)
    m.hit_ratio = pyo.Objective(expr=hits / sum(m.demand.values()), sense=pyo.maximize)


def test_a_maximum_is_reported_saved_and_exported_in_both_senses(tmp_path):
    import highspy

    result = uecp.solve(BYTES, gap=0, extend=most_hits)
    assert result.objective == -result.cost == pytest.approx(1 - 0.2267206)
    assert result.objective == pytest.approx(result.costs.request_hit_ratio, rel=1e-12)
    uecp.save(result, tmp_path / "result.json")
    loaded = uecp.load(tmp_path / "result.json")
    assert (loaded.objective, loaded.costs) == (result.objective, result.costs)
    uecp.export(SMALL, tmp_path / "model.lp", "intervals", extend=most_hits)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("misread", "words"),
    [
        (lambda terms: terms._replace(factor=terms.factor * (terms.row == 0)), "few is broken by"),
        (
            lambda terms: terms._replace(factor=terms.factor * (terms.row > 0)),
            "cost is .*, and not",
        ),
    ],
)
def test_the_users_own_objects_catch_a_misreading(misread, words, monkeypatch):
    def extend(m):
        m.few = pyo.Constraint(expr=sum(m.stored.values()) <= 3)
        m.cost.expr += sum(m.stored.values()) / 2

    read = sheet._state_terms
    monkeypatch.setattr(sheet, "_state_terms", lambda *given: misread(read(*given)))
    with pytest.raises(uecp.InputError, match=f"check by your own model, where {words}"):
        uecp.solve(TINY, extend=extend)


def test_values_that_the_solver_has_not_proved_best_are_refused(monkeypatch):
    from uecp_pyomo.methods.integer import own_values
    from uecp_pyomo.methods.integer.branching import Branching

    def two_in_a_row(m):
        m.a, m.b = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
        m.either = pyo.Constraint(expr=m.a + m.b >= 1)

    monkeypatch.setattr(own_values, "_MOST_SOLVES", 3)
    monkeypatch.setattr(Branching, "advance", lambda _: True)
    with pytest.raises(uecp.SolverError, match=r"after 3 solves.*big M"):
        uecp.evaluate(TINY, uecp.Schedule(), extend=two_in_a_row)
