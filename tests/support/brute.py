"""Answers by enumeration, from the paper's definitions. No code of the package takes part."""

from itertools import product

import numpy as np


def all_columns(instance, f):
    """(cost, stored, downloaded) for every way to cache content f: drop, keep or fetch per slot."""
    demand, size = np.asarray(instance.demand)[f], instance.sizes[f]
    server, cache = np.broadcast_to(instance.server_cost, instance.slots), instance.cache_cost
    penalty = instance.penalties[f if len(instance.penalties) > 1 else 0] * instance.age_scale[f]
    changes = (
        np.ones(instance.slots) if instance.changes is None else np.asarray(instance.changes)[f]
    )
    oldest = np.broadcast_to(_limit(instance.max_age), instance.contents)[f]
    for actions in product("dkf", repeat=instance.slots):
        age, cost = instance.initial_ages[f], 0.0
        missed = age * changes.all()
        for action, requests, price, changed in zip(actions, demand, server, changes, strict=True):
            if action == "k" and age < 0:
                break
            age, missed = {"d": (-1, 0), "f": (0, 0), "k": (age + 1, missed + changed)}[action]
            if age > oldest or missed > _limit(instance.max_missed):
                break
            cost += requests * (size * price + instance.fetch_fee if age < 0 else size * cache)
            cost += (size * (price - cache) + instance.fetch_fee) * (age == 0)
            cost += instance.age_weight * requests * penalty[int(missed)]
        else:
            yield cost, tuple(a != "d" for a in actions), tuple(a == "f" for a in actions)


def optimum(instance):
    """The least cost over all combinations of columns that keep the limits."""
    limited = instance.download_limit is not None
    limits = np.append(instance.capacity, instance.download_limit if limited else [])
    whole = (instance.sizes % 1 == 0).all()
    limits = limits * (1 + (1e-15 if whole else 5e-13))
    costs, uses = np.zeros(1), np.zeros((1, len(limits)))
    for f in range(instance.contents):
        cheapest = {}
        for cost, stored, downloaded in all_columns(instance, f):
            key = stored + downloaded * limited
            cheapest[key] = min(cost, cheapest.get(key, np.inf))
        costs = np.add.outer(costs, list(cheapest.values())).ravel()
        uses = (uses[:, None] + np.array(list(cheapest)) * instance.sizes[f]).reshape(
            len(costs), -1
        )
        fits = np.flatnonzero((uses <= limits).all(axis=1))
        fits = fits[np.argsort(costs[fits])]
        if f < instance.contents - 1:
            fits = fits[np.unique(uses[fits], axis=0, return_index=True)[1]]
        costs, uses = costs[fits], uses[fits]
    return costs.min()


def _limit(value):
    return np.inf if value is None else value
