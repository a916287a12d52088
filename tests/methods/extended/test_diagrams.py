"""Paths that keep a content's private rows themselves, against (5) with the same function."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import uecp_pyomo as uecp
from tests.methods.extended.test_stages import relaxed
from tests.support.random_extensions import DOMAINS, optimum, tame_instance
from tests.support.recipes import all_waiting
from uecp_pyomo import extensions
from uecp_pyomo.methods import settings
from uecp_pyomo.pricing.extended.diagrams import building


class Private(extensions.Variant):
    """Random rows on single contents, some with a variable. Their prices may be hidden."""

    def __init__(self, instance, seed, *, hidden, whole=True):
        self.instance = instance
        self._seed = seed
        self._hidden = ("private",) if hidden else ()
        self._domains = DOMAINS if whole else [DOMAINS[0], DOMAINS[3]]

    def __call__(self, m):
        rng = np.random.default_rng([self._seed, 2])
        m.private, m.mine = pyo.ConstraintList(), pyo.VarList()
        for f in m.CONTENTS:
            states = [m.stored[t, f] for t in m.SLOTS]
            states += [m.aged[state] for state in m.STATES if state[1] == f]
            for _ in range(rng.integers(4)):
                some = rng.choice(len(states), min(rng.integers(1, 6), len(states)), replace=False)
                body = sum(float(rng.choice([-2, -1, -1, 1, 1, 0.3])) * states[k] for k in some)
                if rng.random() < 0.6:
                    body += float(rng.choice([-2, -1, 0.5, 1])) * self._variable(m, rng)
                m.private.add(body <= float(rng.choice([0, 0, 1, 1, 0.5, -0.5])))
        if rng.random() < 0.4:  # A row that joins the contents, and so keeps its price.
            m.joint = pyo.Constraint(expr=sum(m.aged[0, f, 0] for f in m.CONTENTS) <= 1)

    def _variable(self, m, rng):
        variable, domain = m.mine.add(), self._domains[rng.integers(len(self._domains))]
        variable.domain = domain.get("within", pyo.Reals)
        variable.bounds = domain.get("bounds", (None, None))
        cost = float(rng.integers(-60, 60))
        m.cost.expr += (abs(cost) if variable.ub is None else cost) * variable
        return variable

    def present(self, shown):
        return replace(shown, hidden=self._hidden)


def test_with_room_for_all_the_paths_are_the_optimum(request):
    checked = 0
    for seed in range(request.config.getoption("instances") // 2):
        instance = tame_instance(seed)
        instance = instance.replace(capacity=instance.sizes.sum(), download_limit=None)
        extend = Private(instance, seed, hidden=False, whole=False)
        relaxation = relaxed(instance, extend).strengthened()
        if relaxation is None or relaxation.added_rows:
            continue
        if (best := optimum(instance, extend)) is not None:
            solution = relaxation.solve(relaxation.prices)
            costs = uecp.evaluate(instance, relaxation.schedule(solution.copies), extend=extend)
            assert costs.feasible, seed
            assert (solution.bound, costs.total) == pytest.approx((best, best), 1e-12, 1e-4), seed
            checked += 1
    assert checked > 10


@pytest.mark.parametrize("method", ["auto", "cga", "exact"])
def test_every_method_brackets_the_optimum(request, monkeypatch, method):
    monkeypatch.setattr(settings.ReducedMip, "tiny", -1)  # Or a proof would hide the stages.
    for seed in range(request.config.getoption("instances") // 6):
        instance = tame_instance(seed)
        extend = Private(instance, seed, hidden=seed % 3 > 0)
        if (best := optimum(instance, extend)) is None:
            with pytest.raises(uecp.InfeasibleError):
                uecp.solve(instance, method, gap=0, extend=extend)
            continue
        result = uecp.solve(instance, method, gap=0, extend=extend)
        noise = 1e-4 + 1e-9 * abs(best)
        assert result.lower_bound - noise <= best <= result.cost + noise, seed
        if method == "exact":
            assert result.cost - noise <= best <= result.lower_bound + noise, seed


def test_the_listed_copies_are_those_of_the_paths_that_come_near_the_best():
    instance = uecp.Instance([[4, 0, 3, 1]], sizes=2, capacity=2)
    extend = extensions.least_holding(2)
    relaxation = relaxed(instance, extend).strengthened()
    best, allowed = optimum(instance, extend), 25

    def least_cost_with(start, end):
        def holding(m):
            extend(m)
            m.aged[end, 0, end - start].fix(1)
            if end + 1 in m.SLOTS:
                m.aged[end + 1, 0, end + 1 - start].fix(0)

        return optimum(instance, holding)

    costs = {(s, e): least_cost_with(s, e) for s in range(4) for e in range(s, 4)}
    near = {copy for copy, cost in costs.items() if cost is not None and cost <= best + allowed}
    listed = relaxation.candidates(allowed + 1e-6, 100)
    assert set(zip(listed.start.tolist(), listed.end.tolist(), strict=True)) == near
    assert 1 < len(near) < len(costs)


def test_contents_with_the_same_rows_share_a_diagram():
    cyclic = extensions.Cyclic(uecp.generate(30, 10, 6))
    diagrams = relaxed(cyclic.instance, cyclic).strengthened().system.diagrams
    assert diagrams.of_content.tolist() == [0] * 10


def test_a_content_with_one_waiting_request_needs_no_diagram():
    deadlines = all_waiting(uecp.Instance([[1, 0, 0], [1, 1, 0]], sizes=1, capacity=1), slots=1)
    relaxation = relaxed(deadlines.instance, deadlines).strengthened()
    assert relaxation.catalogue.row.tolist() == [1]
    bound = relaxation.solve(relaxation.prices).bound
    assert bound == pytest.approx(optimum(deadlines.instance, deadlines))


def test_rows_whose_sums_are_too_varied_keep_their_prices_and_the_short_ones_do_not():
    def budgets(m):
        weights = np.random.default_rng(0).uniform(1, 2, len(m.SLOTS)).tolist()
        m.budget = pyo.Constraint(
            m.CONTENTS, rule=lambda m, f: sum(weights[t] * m.stored[t, f] for t in m.SLOTS) <= 18
        )

    instance = uecp.generate(30, 5, 24)
    relaxation = relaxed(instance, budgets, extensions.least_holding(3)).strengthened()
    assert relaxation.tied.all()
    assert relaxation.added_rows == instance.contents


def test_with_no_room_for_diagrams_the_optimum_is_still_bracketed(monkeypatch):
    deadlines = all_waiting(uecp.generate(30, 8, 5), slots=2)
    best = optimum(deadlines.instance, deadlines)
    monkeypatch.setattr(building, "_MOST_NODES", 0)
    result = uecp.solve(deadlines.instance, extend=deadlines, gap=0.01)
    assert result.lower_bound - 1e-6 <= best <= result.cost + 1e-6
