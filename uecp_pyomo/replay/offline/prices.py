"""Prices for space and for downloads, and their steps toward the best bound."""

from typing import NamedTuple

import numpy as np

from uecp_pyomo.pricing.tariff import last_lower
from uecp_pyomo.replay.offline.moments import TICKS
from uecp_pyomo.runtime import Floats, Ints
from uecp_pyomo.runtime.compiled import inlined, kernel

_LEAN, _DRIFT, _SCATTER = range(3)
_MOMENTUM, _MEMORY = 0.7, 0.9  # What a node keeps of its past slopes, and of their squares.
_STEEPEST = 12.0  # No half gets less than e^−12 of the other's rent, so each can still recover.
_BOLDEST = 2.0  # The longest step, which is for nodes with little rent: their prices are spiky.
_TOLL_GAIN, _LEAST_TOLL = 1.2, 0.1  # The latter is a share of what a hit saves.


class Prices(NamedTuple):
    """Space has one price in each of some equal blocks of ticks. Downloads have one by slot."""

    rents: Floats  # What a unit of space costs from the outset up to each edge of a block.
    tolls: Floats
    cheaper: Ints  # The last slot before each in which a download costs less, or −1.


class Use(NamedTuple):
    """What is taken. Its price is ``space @ rents + downloads @ tolls``."""

    space: Floats
    downloads: Floats


def prices_of(rents: Floats, tolls: Floats, surcharge: Floats) -> Prices:
    return Prices(rents, tolls, last_lower(surcharge + tolls))


@inlined
def rent_until(prices: Prices, tick: int) -> float:
    block, part = _place(prices, tick)
    return prices.rents[block] + part * (prices.rents[block + 1] - prices.rents[block])  # type: ignore[no-any-return]


@inlined
def take_until(prices: Prices, use: Use, tick: int, size: float) -> None:
    """Add space that is held from the outset up to this tick."""
    block, part = _place(prices, tick)
    use.space[block] += size * (1 - part)
    use.space[block + 1] += size * part


@inlined
def _place(prices: Prices, tick: int) -> tuple[int, float]:
    place = tick * ((len(prices.rents) - 1) / TICKS)
    block = min(int(place), len(prices.rents) - 2)
    return block, place - block


@kernel
def take_capacity(prices: Prices, use: Use, opens: Ints, capacity: Floats) -> None:
    for t in range(len(capacity)):
        take_until(prices, use, opens[t + 1], capacity[t])
        take_until(prices, use, opens[t], -capacity[t])


class RentTree:
    """The whole rent, halved again and again down to the blocks, whose number is a power of 2.

    Each node leans toward the half in which its rent meets more excess, by Adam's rule. So all
    time scales move at once, and no step depends on the units of size or cost.
    """

    def __init__(self, rents: Floats, margin: float) -> None:
        blocks, self._whole, self._margin, self._steps = len(rents) - 1, rents[-1], margin, 0
        levels = [np.maximum(np.diff(rents) / self._whole, np.exp(-_STEEPEST) / blocks)]
        while len(levels[0]) > 1:
            levels.insert(0, levels[0][::2] + levels[0][1::2])
        self._shares, self._nodes = np.concatenate([[1], *levels]), np.zeros((blocks, 3))
        self._nodes[1:, _LEAN] = np.log(self._shares[2::2] / self._shares[3::2])

    @property
    def rents(self) -> Floats:
        return np.append(0, np.cumsum(self._shares[len(self._nodes) :])) * self._whole  # type: ignore[no-any-return]

    def step(self, excess: Use, length: float) -> None:
        self._steps += 1
        length *= np.sqrt(1 - _MEMORY**self._steps)
        lean = self._nodes[0, _LEAN]
        _step(self._nodes, self._shares, excess.space, length, self._whole / self._margin)
        self._whole *= np.exp(self._nodes[0, _LEAN] - lean)


@kernel
def _step(nodes: Floats, shares: Floats, space: Floats, length: float, hits: float) -> None:
    """Node n has the halves 2n and 2n + 1. Node 0 stands for the whole rent, worth so many hits.

    A span whose rent is worth many hits averages over many waits, so it takes short steps.
    """
    blocks, held = len(nodes), 0.0
    excess = np.empty(2 * blocks)  # Each node's mean, weighted by rent.
    for block in range(blocks):
        held -= space[block]
        excess[blocks + block] = held
    for n in range(blocks - 1, 0, -1):
        slope = excess[2 * n] - excess[2 * n + 1]
        excess[n] = excess[2 * n + 1] + slope * shares[2 * n] / shares[n]
    _lean(nodes, 0, excess[1], length * min(hits**-0.5, _BOLDEST) / 2)
    for n in range(1, blocks):
        boldness = min(1 / np.sqrt(hits * shares[n]), _BOLDEST)
        _lean(nodes, n, excess[2 * n] - excess[2 * n + 1], length * boldness)
        odds = np.exp(nodes[n, _LEAN])
        shares[2 * n + 1] = shares[n] / (1 + odds)
        shares[2 * n] = shares[2 * n + 1] * odds


@inlined
def _lean(nodes: Floats, n: int, slope: float, length: float) -> None:
    drift = _MOMENTUM * nodes[n, _DRIFT] + (1 - _MOMENTUM) * slope
    scatter = _MEMORY * nodes[n, _SCATTER] + (1 - _MEMORY) * slope**2
    lean = nodes[n, _LEAN] + (length * drift / np.sqrt(scatter) if scatter > 0 else 0.0)
    nodes[n, _LEAN] = min(max(lean, -_STEEPEST), _STEEPEST)
    nodes[n, _DRIFT], nodes[n, _SCATTER] = drift, scatter


def next_tolls(tolls: Floats, excess: Use, limit: Floats, margin: float, length: float) -> Floats:
    """Each rises with the share by which its slot's downloads pass the limit, and falls to 0."""
    over = excess.downloads / np.maximum(limit + np.maximum(excess.downloads, 0), 1e-300)
    return np.maximum(tolls + length * _TOLL_GAIN * over * (tolls + _LEAST_TOLL * margin), 0)
