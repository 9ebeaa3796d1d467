"""Small problems on groups and products, and a separate reading of their points."""

import itertools

import numpy as np
from scipy.optimize import NonlinearConstraint

import discopt as do


class Tangled(do.SumOverGroups):
    """Every group has costs of its own, which depend on its members' order and on being empty."""

    def __init__(self, domain, seed):
        rng, n = np.random.default_rng(seed), domain.items
        self.domain, self.costs = domain, rng.integers(-9, 20, (domain.k, n + 1, n + 1))

    def group_value(self, group, members):
        total, last = 0, -1
        for item in members:
            total, last = total + self.costs[group, last, item], item
        return total + self.costs[group, last, -1]


class Crowding(do.SumOverGroups):
    def __init__(self, domain, most):
        self.domain, self.most = domain, most

    def group_value(self, group, members):
        return max(0, len(members) - self.most)


@do.compiled
class FastTangled(Tangled):
    pass


@do.compiled
class FastCrowding(Crowding):
    pass


def at_most(function, limit=0):
    return NonlinearConstraint(function, -np.inf, limit)


def all_groupings(n, k, ordered):
    for labels in itertools.product(range(k), repeat=n):
        groups = [[item for item in range(n) if labels[item] == group] for group in range(k)]
        orders = [itertools.permutations(group) if ordered else [group] for group in groups]
        yield from ([list(group) for group in each] for each in itertools.product(*orders))


def groups_of(domain, x):
    if not domain.ordered:
        return [[item for item, own in enumerate(x) if own == group] for group in range(domain.k)]
    groups = [[]]
    for value in x.tolist():
        if value < 0:
            groups.append([])
        else:
            groups[-1].append(value)
    return groups


def value_of(f, groups):
    return sum(f.group_value(group, members) for group, members in enumerate(groups))


class Seating(do.Objective):
    """Random values for each variable of any domain, and a term that ties its two ends."""

    def __init__(self, domain, seed):
        self.domain = domain
        self.table = np.random.default_rng(seed).integers(0, 50, (domain.n, 16))

    def __call__(self, x):
        total = abs(3 * x[0] - 2 * x[-1])
        for index in range(len(x)):
            total += self.table[index, x[index]]
        return total
