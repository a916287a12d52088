import numpy as np
import pytest

from uecp_pyomo.problem.ageing import last_allowed
from uecp_pyomo.replay.lru import Lru
from uecp_pyomo.replay.requests import requests_of
from uecp_pyomo.replay.tally import FETCHED
from uecp_pyomo.replay.tiny_lfu import TinyLfu

HELD = {"/000": 2, "/001": 0, "/002": 9, "/003": 1}


def test_a_scan_does_not_flush_what_is_popular(log):
    contents = [0, 1, 2] * 4 + list(range(3, 13)) + [0, 1, 2]
    trace = log(np.linspace(0, 0.9, len(contents)), contents, [10] * 13)
    instance = trace.to_instance(capacity=30)
    requests = requests_of(instance, trace)
    assert TinyLfu(instance, requests).ages()[-3:].tolist() == [0] * 3
    assert Lru(instance, requests).ages()[-3:].tolist() == [FETCHED] * 3


def test_old_favourites_fade(log):
    trace = log(np.linspace(0, 0.9, 300), [0] * 250 + [1] * 50, [10, 10])
    instance = trace.to_instance(capacity=10)
    assert TinyLfu(instance, requests_of(instance, trace)).ages()[-25:].tolist() == [0] * 25


def test_with_room_for_all_it_is_lru(random_log):
    trace, ttls = random_log(), np.repeat([9, 2, 5], 8)
    limits = {"max_age": 4, "download_limit": 2000, "initial_ages": HELD}
    instance = trace.to_instance(capacity="100%", **limits)
    ours, lru = (kind(instance, requests_of(instance, trace)) for kind in (TinyLfu, Lru))
    assert np.array_equal(ours.ages(ttls), lru.ages(ttls))


@pytest.mark.parametrize("seed", range(4))
def test_honours_every_limit(random_log, seed):
    rng, trace = np.random.default_rng(seed), random_log(seed, 400)
    limits = {"capacity": rng.integers(0, 3000, 24), "download_limit": rng.integers(0, 1500, 24)}
    instance = trace.to_instance(max_age=4, initial_ages=HELD, **limits)
    ages, slot = TinyLfu(instance, requests_of(instance, trace)).ages(), trace.slot_numbers()
    sizes, hit = instance.sizes[trace.content], ages >= 0
    assert (np.bincount(slot, sizes * (ages == FETCHED)) <= instance.download_limit).all()
    assert (slot <= last_allowed(instance, trace.content, slot - ages))[hit].all()
    held, previous = np.zeros(len(ages)), {}
    for k, f in enumerate(trace.content):
        held[previous.get(f, 0) : k] += hit[k] * sizes[k]
        previous[f] = k
    assert hit.sum() > 0
    assert (held <= instance.capacity[slot]).all()
