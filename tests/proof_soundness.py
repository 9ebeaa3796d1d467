"""Rows, sparse graphs and unbounded integers against exact enumeration.

`python tests/proof_soundness.py` checks 5,000 problems. So does `python tests/soundness.py`.
"""

import collections
import math
import sys
import warnings

import numpy as np
from oracle import CutShort, Small, StandStill

import discopt as do
from discopt.constraints._unbounded import box_to_search
from discopt.constraints.rows import PolynomialRows

KINDS = ["graph", "linear rows", "curved rows", "linear model", "binary products", "unbounded"]
COSTS = ["whole", "whole", "ties", "near ties", "decimal", "real"]


def coefficients(rng, shape, style, density=1.0):
    size = 1 if "ties" in style else 9
    values = rng.integers(-size, size + 1, shape) * 1.0
    if style == "near ties":
        values += rng.integers(-2, 3, shape) * 2.0 ** -rng.integers(20, 50)
    elif style == "decimal":
        values = rng.integers(-30, 31, shape) / 10
    elif style == "real":
        values *= rng.random(shape)
    return values * (rng.random(shape) < density)


def graph(rng, style):
    """One or two clumps, dense enough to outlast elimination, that share a node or none."""
    n = int(rng.integers(5, 12))
    half = np.triu(coefficients(rng, (n, n), style, rng.choice([0.4, 0.8, 1, 1])), 1)
    if n > 8 and rng.random() < 0.5:
        half[: 4 + rng.integers(2), 5:] = 0
    lower = rng.integers(-1, 2, n) * (rng.random() < 0.2)
    widths, A = rng.random(n) < 0.97, half + half.T
    a = -A @ (lower + widths / 2) + coefficients(rng, n, style, rng.choice([0, 0, 0.3]))
    return Small(A, a, {}, lower, lower + widths)


def cost_on_a_box(rng, kind, style):
    is_binary = kind == "binary products" or rng.random() < 0.3
    n = int(rng.integers(3, 11) if is_binary else rng.integers(2, 6))
    widths = np.ones(n, int) if is_binary else rng.integers(0, 1 + int(900 ** (1 / n)), n)
    lower = 0 * widths if is_binary else rng.choice([0, 0, -2, 1000]) - rng.integers(0, 2, n)
    half = coefficients(rng, (n, n), style, 0 if kind in ("linear model", "unbounded") else 0.7)
    b = {3: coefficients(rng, n, "ties")} if kind == "linear rows" and rng.random() < 0.2 else {}
    scale = rng.choice([1, 1, 1, 2.0**-30, 2.0**30])
    a = coefficients(rng, n, style) * scale
    return Small((half + half.T) * scale, a, b, lower, lower + widths)


def random_rows(rng, problem, kind):
    """The rows, and which points meet them, which is decided before they are scaled."""
    n, points = problem.n, np.array(list(problem.values))
    is_curved = kind in ("curved rows", "binary products") and np.abs(points).max() < 100
    degrees = rng.choice([2, 2, 2, 3], rng.integers(0, 6) * is_curved)
    monomials = sorted({tuple(sorted(rng.integers(n, size=k).tolist())) for k in degrees})
    columns = np.column_stack([points, *(points[:, m].prod(axis=1) for m in monomials)])
    count = int(rng.integers(1, 5))
    matrix = rng.integers(-6, 7, (count, columns.shape[1])) * (rng.random(columns.shape[1]) < 0.8)
    activities = columns @ matrix.T
    levels = activities[rng.integers(len(points))] + rng.choice([0, 0, 0, 0, 1, -3], count)
    lower = levels - rng.choice([0, 2, np.inf, np.inf, np.inf], count)
    upper = levels + np.where(np.isinf(lower), 0, rng.choice([0, 0, np.inf], count))
    is_feasible = ((activities >= lower) & (activities <= upper)).all(axis=1)
    divisors = rng.choice([1, 1, 10, 1e-6, 1e7], count)
    rows = PolynomialRows(matrix / divisors[:, None], lower / divisors, upper / divisors, monomials)
    return rows, set(map(tuple, points[is_feasible].tolist()))


def unbounded(problem, rows):
    """The same model, with its box as rows that propagation cannot read the bounds from."""
    n, low, high = problem.n, np.array(problem.lower), np.array(problem.upper)
    # With y = x - low, the rows y_i + ε·y_j ≥ -1/2 and their mirror images leave exactly the box.
    mix = 64 * np.eye(n) * (1 + high - low).max() + np.roll(np.eye(n), 1, axis=1)
    half = mix.diagonal() / 2
    walls = PolynomialRows(mix, mix @ low - half, mix @ high + half)
    rows, free = PolynomialRows.stacked(n, [rows, walls]), np.full(n, np.inf)
    box, is_open = box_to_search(rows, -free, free)
    f = do.POPIObjective(problem.A, problem.a, domain=box)
    return do.ConstrainedObjective(f, rows, is_unbounded=is_open, stated_bounds=(-free, free))


def trials(kind, rng):
    """Each certificate to try, and whether it must settle the problem."""
    if kind == "graph":
        return [(do.CycleCuts(), True), (CutShort(do.CycleCuts(), 0.01 * rng.random()), False)]
    by_highs = [(do.HighsTree(), False), (CutShort(do.HighsTree(), 0.04 * rng.random()), False)]
    if kind == "unbounded":
        return [*by_highs, (do.Propagation(), False)]
    exact = [
        (do.BranchAndBound(), True),
        (CutShort(do.BranchAndBound(), 0.01 * rng.random()), False),
        (do.CertificateChain([do.Propagation(), do.LinearBound(), do.DualBound()]), False),
        (do.Enumeration(max_points=10**6 if rng.random() < 0.5 else 40), False),
    ]
    return exact + by_highs * (kind in ("linear model", "binary products"))


def audit(seed):
    """Check every claim made about one problem, and count the claims."""
    rng, kind, tally = np.random.default_rng(seed), KINDS[seed % len(KINDS)], collections.Counter()
    style, sign = rng.choice(COSTS), int(rng.choice([1, -1]))
    if kind == "graph":
        problem = graph(rng, style)
        f, feasible = problem.f, set(problem.values)
    else:
        problem = cost_on_a_box(rng, kind, style)
        rows, feasible = random_rows(rng, problem, kind)
        f = (
            unbounded(problem, rows)
            if kind == "unbounded"
            else do.ConstrainedObjective(problem.f, rows)
        )
    values = {x: sign * problem.values[x] for x in feasible}
    ranked, optimum = sorted(values, key=values.get), min(values.values(), default=math.inf)
    runner_up = next((x for x in ranked if values[x] > optimum), problem.upper)
    starts = [problem.lower, runner_up, runner_up, *ranked[:1], *ranked[-1:]]
    for certificate, must_settle in trials(kind, rng):
        driver, start = (
            do.GlobalDriver(StandStill(), certificate),
            starts[rng.integers(len(starts))],
        )
        start = np.clip(start, f.domain.lower, f.domain.upper)
        with warnings.catch_warnings(action="ignore", category=do.PrecisionWarning):
            result = (driver.minimize if sign > 0 else driver.maximize)(f, start, seed=seed)
        name = type(certificate).__name__
        x, where = tuple(result.x.tolist()), f"{name}, {kind}, {style}, seed {seed}"
        is_refuted = result.stop_reason == "infeasible"
        assert result.feasible == (x in values), where
        assert not result.proven or values[x] == optimum, where
        assert result.bound is None or sign * result.bound <= optimum, where
        assert not (is_refuted and values), where
        assert result.proven or is_refuted or not must_settle, where
        assert result.evidence is None or do.verify(f, result), where
        if result.conflict and kind != "unbounded":
            named = rows.subset(np.array([int(row.split()[1]) for row in result.conflict]))
            assert named.violations(np.array(list(problem.values))).any(axis=1).all(), where
        tally.update({f"{name} proofs": result.proven, f"{name} refutations": is_refuted})
        tally.update({"verified": result.evidence is not None, "named": bool(result.conflict)})
    return tally


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or [5000]))
    print(dict(sum(map(audit, seeds), collections.Counter())), "- no false claim")
