"""Small constrained models against exact enumeration: `python tests/row_soundness.py [count]`."""

import collections
import itertools
import math
import operator
import random
import sys
from fractions import Fraction

import attrs

import discopt as do

RELATIONS = [operator.le, operator.ge, operator.eq]


def random_terms(rng, n, degree, denominators):
    return [
        (
            Fraction(rng.randint(-9, 9), rng.choice(denominators)),
            rng.choices(range(n), k=rng.randint(1, degree)),
        )
        for _ in range(rng.randint(1, n + 2))
    ]


def total(terms, x, number=Fraction):
    return sum(number(c) * math.prod(x[i] for i in factors) for c, factors in terms)


def random_row(rng, ranges):
    """Terms, a relation and a bound, which is at or near the value of some point."""
    denominators = rng.choice([[1], [10], [3, 7, 10]])
    terms = random_terms(rng, len(ranges), rng.choice([1, 1, 2, 3]), denominators)
    offset = Fraction(rng.choice([0, 0, 0, 1, -1]), rng.choice(denominators))
    return terms, rng.choice(RELATIONS), total(terms, [*map(rng.choice, ranges)]) + offset


def without_like_terms(terms):
    merged = collections.defaultdict(Fraction)
    for coefficient, factors in terms:
        merged[tuple(sorted(factors))] += coefficient
    return [(coefficient, factors) for factors, coefficient in merged.items()]


def stated(row, variables, scale):
    terms, relation, bound = row
    left = total(without_like_terms(terms), variables, lambda c: float(c) * scale)
    return relation(left, float(bound) * scale)


def audit(seed):
    rng = random.Random(seed)
    lows = [rng.randint(-3, 1) for _ in range(rng.randint(1, 4))]
    ranges = [range(low, low + rng.randint(2, 4)) for low in lows]
    rows = [random_row(rng, ranges) for _ in range(rng.randint(1, 3))]
    cost, sign = random_terms(rng, len(ranges), rng.randint(1, 3), [1, 4]), rng.choice([1, -1])
    values = {
        x: sign * total(cost, x)
        for x in itertools.product(*ranges)
        if all(relation(total(terms, x), bound) for terms, relation, bound in rows)
    }
    optimum = min(values.values(), default=math.inf)

    variables = [do.integer(f"x{i}", r[0], r[-1]) for i, r in enumerate(ranges)]
    constraints = [stated(row, variables, rng.choice([1, 1, 1e9, 1e-9])) for row in rows]
    f = total(cost, variables, float).objective(variables, constraints=constraints)
    default = do.presets.default_driver(f)
    tally = collections.Counter()
    for name, driver, evaluations in [
        ("proving", do.presets.default_driver(f, prove=True), None),
        ("cut short", default, rng.randint(1, 20)),
        ("chains", do.GlobalDriver(do.RepairAnnealing(4), do.Propagation()), None),
        ("propagation", attrs.evolve(default, certificate=do.Propagation()), 10),
    ]:
        solve = driver.minimize if sign > 0 else driver.maximize
        result = solve(f, seed=seed, max_evaluations=evaluations)
        x, where = tuple(result.x.tolist()), f"{name}, seed {seed}"
        is_refuted = result.stop_reason == "infeasible"
        assert result.feasible == (x in values) == (not result.broken), where
        assert sign * result.fun == values.get(x, math.inf), where
        assert not result.proven or (result.feasible and values[x] == optimum), where
        assert result.bound is None or sign * result.bound <= optimum, where
        assert not (is_refuted and values), where
        assert name != "proving" or result.proven or is_refuted, where
        tally.update({f"{name} proofs": result.proven, f"{name} refutations": is_refuted})
        tally[f"{name} optima"] += values.get(x) == optimum
    return tally


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or [2000]))
    print(dict(sum(map(audit, seeds), collections.Counter())), "- no false claim")
