from pathlib import Path

import numpy as np
import pytest

import uecp_pyomo as uecp


def test_the_defaults_are_the_papers_setting():
    instance = uecp.generate()
    assert instance.demand.shape == (200, 24)
    assert set(instance.sizes) == set(range(1, 11))
    assert (instance.capacity == instance.sizes.sum() / 2).all()
    assert instance.requests == pytest.approx(600 * 8, rel=0.1)
    assert instance == uecp.generate(seed=0) != uecp.generate(seed=1)


def test_popularity_is_zipf_and_reshuffled_in_each_slot():
    demand = np.asarray(uecp.generate(users=10**6, contents=20, slots=8, zipf=0.8).demand)
    law = np.arange(1, 21) ** -0.8
    for slot in demand.T:
        assert np.sort(slot)[::-1] / slot.sum() == pytest.approx(law / law.sum(), rel=0.05)
    assert len(set(demand.argmax(axis=0))) > 3


def test_bad_settings_are_named():
    with pytest.raises(uecp.InputError, match=r"(?s)users is negative.*contents is 0"):
        uecp.generate(users=-1, contents=0)


@pytest.mark.parametrize("name", ["users", "contents", "slots"])
def test_an_absurd_size_is_refused_in_its_own_terms(name):
    with pytest.raises(uecp.InputError, match=r"users.*contents.*slots.*Give fewer"):
        uecp.generate(**{name: 10**20})


def test_the_first_releases_seeds_give_the_same_instances():
    assert uecp.generate(users=10, contents=6, slots=4, age_weight=2) == uecp.load(
        Path(__file__).parents[2] / "data" / "small.json"
    )


def test_popularity_can_last():
    def likeness(persistence):
        demand = np.asarray(uecp.generate(users=10**6, persistence=persistence).demand)
        ranks = demand.argsort(axis=0).argsort(axis=0)
        return np.diag(np.corrcoef(ranks.T), 1).mean()

    assert [likeness(share) for share in (0, 0.5, 1)] == pytest.approx([0, 0.5, 1], abs=0.06)


def test_sizes_can_be_uneven_with_the_same_demand():
    plain, uneven = (uecp.generate(contents=5000, size_spread=spread) for spread in (0, 2))
    assert plain.demand == uneven.demand
    assert np.quantile(np.log(uneven.sizes / plain.sizes), 0.841) == pytest.approx(2, abs=0.1)
    assert uneven.capacity[0] == uneven.sizes.sum() / 2
