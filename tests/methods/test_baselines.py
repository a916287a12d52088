"""The reading that we take of the paper's PBA and RBA."""

import numpy as np

import uecp_pyomo as uecp


def copies(instance, method="pba", **options):
    return uecp.solve(instance, method, **options).schedule.to_frame().to_numpy().tolist()


def test_pba_follows_each_slots_requests_and_passes_over_what_does_not_fit():
    instance = uecp.Instance([[5, 1], [4, 9], [2, 2]], sizes=[2, 2, 1], capacity=3)
    assert copies(instance) == [[0, 0, 0], [1, 1, 1], [2, 0, 1]]


def test_a_copy_is_refreshed_once_its_age_cost_is_half_a_download():
    # A download costs 9, and the slot's age cost is 1.5 × age.
    assert copies(uecp.Instance([[3] * 5], sizes=1, capacity=1)) == [[0, 0, 2], [0, 3, 4]]


def test_an_idle_copy_stays_while_there_is_room():
    assert copies(uecp.Instance([[2, 0, 2], [0, 0, 0]], sizes=1, capacity=2)) == [[0, 0, 2]]


def test_rba_draws_in_proportion_to_requests():
    instance = uecp.Instance(np.tile([[6], [2]], 2000), sizes=1, capacity=1, max_age=0)
    held = np.array(copies(instance, "rba"))[:, 0]
    assert 0.72 < (held == 0).mean() < 0.78
    assert copies(instance, "rba", seed=1) != copies(instance, "rba", seed=2)
