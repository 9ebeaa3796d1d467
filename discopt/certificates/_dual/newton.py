"""Maximising the dual bound of a small problem by damped Newton steps on a smoothed form.

At temperature T, each variable's minimum becomes a softmin, and (T/2)·log det Q keeps
Q = H + diag(d) definite. Under constraints, a barrier likewise keeps each inequality's price
positive. Nothing here has to be accurate: any (d, z) and prices give a valid bound.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from discopt._scheduling import costs
from discopt._support.arrays import Floats, Indices
from discopt.certificates._dual.box_constraints import BoxConstraints, Sides
from discopt.certificates._dual.relaxation import BoxRelaxation

# Faster cooling needs fewer temperatures, and more steps at each (suite `proofs`).
_COOLING = 0.4
# Past these, rounding has stalled the method.
_COLDEST = 1e-15
_MAX_STEPS = 400
# Two sides that leave no room between them would drive their prices up for ever.
_PRICE_CAP = 1e4
_NO_PRICES = np.zeros(0)


class DualPoint(NamedTuple):
    """Multipliers, with the lower Cholesky factor of their Q and their bound before rounding."""

    d: Floats
    c: Floats
    prices: Floats
    z: Floats
    factor: Floats
    remainders: Floats
    value: float


def step_seconds(relaxation: BoxRelaxation, rows: BoxConstraints | None) -> float:
    """Roughly what one step takes."""
    n, size = relaxation.n, relaxation.n + int((relaxation.counts > 2).sum())
    if rows is None:
        return costs.newton_step(n, size)
    sides = rows.inequalities
    return costs.newton_step(n, size + len(sides.limits)) + costs.pricing_rows(n, len(sides.curves))


def central_path(
    relaxation: BoxRelaxation, rows: BoxConstraints | None
) -> Iterator[tuple[DualPoint, float]]:
    """Yield each step's point, and the lowest temperature for which a step has been optimal."""
    # A variable with two values keeps the c that makes them equally cheap.
    many = np.flatnonzero(relaxation.counts > 2)
    ends = np.arange(relaxation.n), relaxation.counts - 1
    c = (relaxation.costs[ends] - relaxation.costs[:, 0]) / (2 * relaxation.positions[ends])
    heights = relaxation.cost_range * (relaxation.counts > 2)
    temperature = float(0.3 * (relaxation.row_sizes + heights).mean() + 1e-3 * np.abs(c).mean())
    temperature, reached = max(temperature, 1e3 * _COLDEST), np.inf
    d, prices = relaxation.row_sizes + np.abs(c) / 2 + temperature, _NO_PRICES
    if rows is not None:
        prices = np.full(len(rows.inequalities.limits), temperature)
        d += temperature * np.abs(rows.inequalities.curves).sum(axis=(0, 2))
    point = _evaluate(relaxation, rows, d, c, prices)
    for _ in range(_MAX_STEPS):
        if point is None or temperature < _COLDEST:
            return
        yield point, reached
        newton = _direction(relaxation, rows, point, many, temperature)
        if newton is None:
            return
        point, gain = _line_search(relaxation, rows, point, newton, temperature)
        if gain < temperature * (0.1 + 0.02 * relaxation.n):
            temperature, reached = temperature * _COOLING, temperature


def inverse(factor: Floats) -> Floats:
    """Q⁻¹ from Q's lower Cholesky factor."""
    from scipy.linalg import lapack

    half = lapack.dtrtri(factor, lower=True)[0]
    return np.asarray(half.T @ half)


def _evaluate(
    relaxation: BoxRelaxation, rows: BoxConstraints | None, d: Floats, c: Floats, prices: Floats
) -> DualPoint | None:
    from scipy.linalg import lapack

    matrix = relaxation.dense.copy()
    matrix.flat[:: len(d) + 1] = d
    linear, constant = c, 0.0
    if rows is not None:
        if (prices <= 0).any():
            return None
        addend = rows.addend(prices)
        matrix += addend.matrix
        linear, constant = c + addend.linear, addend.constant
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        return None
    z = lapack.dpotrs(factor, -0.5 * linear, lower=True)[0]
    remainders = relaxation.remainders(d, c)
    least = remainders.min(axis=1)
    value = float(least.sum() + 0.5 * linear @ z + constant)
    if not abs(value) < 1e30:
        return None
    return DualPoint(d, c, prices, z, factor, remainders - least[:, None], value)


def _merit(point: DualPoint, temperature: float) -> float:
    partitions = np.exp(point.remainders / -temperature).sum(axis=1)
    barrier = float(np.log(point.factor.diagonal() / partitions).sum())
    if len(point.prices):
        barrier += float((np.log(point.prices) - point.prices / _PRICE_CAP).sum())
    return point.value + temperature * barrier


class _NewtonStep(NamedTuple):
    """Newton's step, and the slope along it."""

    d: Floats
    c: Floats
    prices: Floats
    slope: float


def _direction(
    relaxation: BoxRelaxation,
    rows: BoxConstraints | None,
    point: DualPoint,
    many: Indices,
    temperature: float,
) -> _NewtonStep | None:
    from scipy.linalg import lapack

    n, z, covariance = relaxation.n, point.z, inverse(point.factor)
    chances = np.exp(point.remainders / -temperature)
    chances /= chances.sum(axis=1, keepdims=True)
    mean = (chances * relaxation.positions).sum(axis=1)
    mean_square = (chances * relaxation.squares).sum(axis=1)
    gradient = z * z + 0.5 * temperature * covariance.diagonal() - mean_square
    hessian = covariance * (np.outer(2 * z, z) + 0.5 * temperature * covariance)
    if len(many):
        first = relaxation.positions - mean[:, None]
        second = relaxation.squares - mean_square[:, None]
        chances /= temperature
        gradient = np.concatenate([gradient, (z - mean)[many]])
        corner, hessian = hessian, np.zeros((len(gradient), len(gradient)))
        across, extra = covariance[many], np.arange(n, len(gradient))
        hessian[:n, :n], hessian[n:, :n], hessian[n:, n:] = corner, across * z, across[:, many] / 2
        hessian[many, many] += (chances * second * second).sum(axis=1)[many]
        hessian[extra, many] += (chances * first * second).sum(axis=1)[many]
        hessian[extra, extra] += (chances * first * first).sum(axis=1)[many]
    if rows is not None and len(point.prices):
        slopes, border = _by_prices(rows.inequalities, point, covariance, many, temperature)
        gradient = np.concatenate([gradient, slopes])
        hessian = np.vstack([np.pad(hessian, ((0, 0), (0, len(slopes)))), border])
    hessian.flat[:: len(gradient) + 1] *= 1 + 1e-13
    _, step, failed = lapack.dposv(hessian.T, gradient, overwrite_a=True)
    if failed or not np.abs(step).max() < 1e30:
        return None
    along_c = np.zeros(n)
    along_c[many] = step[n : n + len(many)]
    return _NewtonStep(step[:n], along_c, step[n + len(many) :], float(gradient @ step))


def _by_prices(
    sides: Sides, point: DualPoint, covariance: Floats, many: Indices, temperature: float
) -> tuple[Floats, Floats]:
    """The gradient by the prices, and their rows of the Hessian: by d, by c and by the prices."""
    z, prices, curved = point.z, point.prices, len(sides.curves)
    pulls, slopes = sides.linear / 2, sides.linear @ z - sides.limits
    pulls[:curved] += sides.curves @ z
    spread = pulls @ covariance
    by_d, by_prices = 2 * spread * z, 2 * spread @ pulls.T + np.diag(temperature / prices**2)
    if curved:
        bent = covariance @ sides.curves
        slopes[:curved] += sides.curves @ z @ z + temperature / 2 * bent.trace(axis1=1, axis2=2)
        by_d[:curved] += temperature / 2 * (bent * covariance).sum(axis=2)
        by_prices[:curved, :curved] += temperature / 2 * np.tensordot(bent, bent, ((1, 2), (2, 1)))
    slopes += temperature * (1 / prices - 1 / _PRICE_CAP)
    return slopes, np.hstack([by_d, spread[:, many], by_prices])


def _line_search(
    relaxation: BoxRelaxation,
    rows: BoxConstraints | None,
    point: DualPoint,
    step: _NewtonStep,
    temperature: float,
) -> tuple[DualPoint, float]:
    """The next point, and about how much there was to gain from this one."""
    merit, length = _merit(point, temperature), 1.0
    while length > 1e-6:
        d, c = point.d + length * step.d, point.c + length * step.c
        trial = _evaluate(relaxation, rows, d, c, point.prices + length * step.prices)
        if trial is not None and _merit(trial, temperature) > merit + 0.2 * length * step.slope:
            return trial, step.slope
        length *= 0.4
    return point, 0.0
