"""Rules for which variables to free. Each lists them, with the most wanted first."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from discopt._support.arrays import Floats, Indices, Point
from discopt.escapes._highs.model import ScaledModel
from discopt.escapes._highs.relaxation import Guide, fractional

if TYPE_CHECKING:
    from scipy.sparse import csr_array

PRODUCTS_PER_VARIABLE = 3
"""A sub-problem of some size may have this many times as many products."""

# More of these spreads a sub-problem wider, and makes it slower (suites `linear` and `large`).
_MAX_HOPS, _FEW_VIOLATED = 30, 6
# A core has this many variables for each that is in use.
_CORE_GROWTH = 1.5


class FreeingContext(NamedTuple):
    """What a rule goes by. `size` is about how many variables are wanted."""

    model: ScaledModel
    x: Point
    guide: Guide | None
    size: int
    rng: np.random.Generator


FreeingRule = Callable[[FreeingContext], Indices]


def by_reduced_cost(context: FreeingContext) -> Indices:
    """The variables that the LP is least sure of, and some on which it disagrees with x."""
    doubts = _noisy_reduced_costs(context)
    if context.guide is not None:
        disputed = np.flatnonzero(np.abs(context.guide.values - context.x) > 0.01)
        doubts[context.rng.permutation(disputed)[: context.size * 2 // 3]] = -1.0
    return _ranked(doubts, context.rng)[: context.size]


def core_of_lp(context: FreeingContext) -> Indices:
    """The LP's fractional variables, and `size` more of those that it is least sure of.

    The rest are meant to be fixed where the LP has them, which may be far from x.
    """
    doubts, size = _noisy_reduced_costs(context), context.size
    if context.guide is not None:
        unsettled = fractional(context.guide.values)
        doubts[unsettled] = -1.0
        size += len(unsettled)
    return _ranked(doubts, context.rng)[:size]


def by_distance(context: FreeingContext) -> Indices:
    """The variables nearest to one constraint, where those that share one are neighbours."""
    hops = _hops(context.model.members, _first_constraints(context), context.size)
    return _ranked(hops, context.rng)[: context.size]


def core_by_distance(context: FreeingContext) -> Indices:
    """Like `by_distance`, among the variables that the LP uses, is unsure of, or disputes.

    In a large model most variables are hopeless, and the rest are too many to free together.
    """
    assert context.guide is not None
    model, values = context.model, context.guide.values
    is_in_use = np.maximum(values, context.x) > model.lower + 0.01
    doubts = np.where(is_in_use, -1.0, _noisy_reduced_costs(context))
    size = min(model.n, max(context.size, math.ceil(_CORE_GROWTH * is_in_use.sum())))
    core = np.argpartition(doubts, size - 1)[:size]
    hops = _hops(model.members[:, core], _first_constraints(context), context.size)
    return core[_ranked(hops, context.rng)[: context.size]]


def at_random(context: FreeingContext) -> Indices:
    """Any variables, with those in use making up as much as half."""
    in_use = np.flatnonzero(context.x > context.model.lower)
    keys = np.ones(context.model.n)
    keys[context.rng.permutation(in_use)[: context.size // 2]] = 0.0
    return _ranked(keys, context.rng)[: context.size]


def by_release(context: FreeingContext) -> Indices:
    """Some related variables that are in use, and the cheapest of those that fit in their place.

    In a partition, nearly every other variable is blocked by one that stays, and is no use free.
    """
    model, x = context.model, context.x
    in_use = np.flatnonzero(x > model.lower)
    in_use = in_use[_ranked(-_affinities(context)[in_use], context.rng)]

    # Bisect for the most that can be released while those that fit are few enough.
    least, most = min(2, len(in_use)), min(context.size // 2, len(in_use))
    while least < most:
        middle = (least + most + 1) // 2
        if len(_fitting(model, x, in_use[:middle])) <= 2 * context.size:
            least = middle
        else:
            most = middle - 1
    released = in_use[: max(least, min(context.size // 2, len(in_use) // 8))]

    fitting = _fitting(model, x, released)
    fitting = fitting[_ranked(_noisy_reduced_costs(context)[fitting], context.rng)]
    return np.concatenate([released, fitting])[: context.size]


def choose_free(rule: FreeingRule, context: FreeingContext) -> Indices:
    """The rule's variables, less those that cannot move or would bring too many products."""
    model = context.model
    wanted = rule(context)
    wanted = wanted[model.lower[wanted] < model.upper[wanted]]
    partners, room = model.partners, PRODUCTS_PER_VARIABLE * context.size
    if partners[wanted][:, wanted].nnz // 2 <= room:
        return wanted
    free, products_with_free = [], np.zeros(model.n, np.int64)
    for variable in wanted.tolist():
        if products_with_free[variable] <= room:
            room -= products_with_free[variable]
            free.append(variable)
            row = slice(partners.indptr[variable], partners.indptr[variable + 1])
            products_with_free[partners.indices[row]] += 1
    return np.array(free, np.int64)


def _ranked(keys: Floats, rng: np.random.Generator) -> Indices:
    """The indices from the least key up, with ties in random order."""
    shuffled = rng.permutation(len(keys))
    return shuffled[np.argsort(keys[shuffled], kind="stable")]


def _noisy_reduced_costs(context: FreeingContext) -> Floats:
    if context.guide is None:
        return np.zeros(context.model.n)
    return np.abs(context.guide.reduced_costs) * context.rng.lognormal(0.0, 0.7, context.model.n)


def _first_constraints(context: FreeingContext) -> Floats:
    """A 1 for a random constraint, which is a violated one if there are any.

    If only a few are, each gets a 1: an excess in one may have to make up for a lack in another.
    """
    is_violated = context.model.rows.violations(context.x) > 0
    if 0 < is_violated.sum() <= _FEW_VIOLATED:
        return is_violated.astype(np.float64)
    marks = np.zeros(len(is_violated))
    marks[_ranked(np.where(is_violated, 0.0, 1.0), context.rng)[:1]] = 1.0
    return marks


def _hops(members: csr_array, rows: Floats, enough: int) -> Floats:
    """How many constraints lie between each variable and these, until enough are reached."""
    hops = np.full(members.shape[1], np.inf)
    for hop in range(_MAX_HOPS):
        is_reached = rows @ members > 0
        hops[is_reached & np.isinf(hops)] = hop
        if is_reached.sum() >= enough:
            break
        rows = members @ is_reached.astype(np.float64)
    return hops


def _affinities(context: FreeingContext) -> Floats:
    """How strongly each variable is tied to the first constraint, by way of its variables."""
    members = context.model.members
    rows = members @ (_first_constraints(context) @ members)
    return np.asarray(rows @ members * context.rng.lognormal(0.0, 1.0, context.model.n))


def _fitting(model: ScaledModel, x: Point, released: Indices) -> Indices:
    """The unused variables that could rise by 1 once these are released.

    Only constraints with no negative coefficient can say no, since nothing in them makes room.
    """
    rest = x.astype(np.float64)
    rest[released] = model.lower[released]
    room = np.where(model.is_packing, model.scaled.upper - model.activities(rest), np.inf)
    matrix = model.linear
    is_too_large = matrix.data > np.repeat(room, np.diff(matrix.indptr)) + 1e-9
    fits = x == model.lower
    fits[matrix.indices[is_too_large]] = False
    return np.flatnonzero(fits)
