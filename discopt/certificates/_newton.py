"""Maximising the dual bound of a small problem by damped Newton steps on a smoothed form.

At temperature T, each variable's minimum becomes a softmin, and (T/2)·log det Q keeps
Q = H + diag(d) definite. Nothing here has to be accurate: any (d, z) gives a valid bound.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from discopt._support import costs
from discopt.box import Floats, Point
from discopt.certificates._relaxation import Relaxation

_COOLING = 0.4
_COLDEST = 1e-15
_MAX_STEPS = 400


class DualPoint(NamedTuple):
    """Multipliers, with the lower Cholesky factor of their Q and their bound before rounding."""

    d: Floats
    c: Floats
    z: Floats
    factor: Floats
    remainders: Floats
    value: float


def step_seconds(relaxation: Relaxation) -> float:
    """Roughly what one step takes."""
    size = relaxation.n + int((relaxation.counts > 2).sum())
    return costs.newton_step(relaxation.n, size)


def central_path(relaxation: Relaxation) -> Iterator[tuple[DualPoint, float]]:
    """Yield each step's point, and the lowest temperature for which a step has been optimal."""
    # A variable with two values keeps the c that makes them equally cheap.
    many = np.flatnonzero(relaxation.counts > 2)
    ends = np.arange(relaxation.n), relaxation.counts - 1
    c = (relaxation.costs[ends] - relaxation.costs[:, 0]) / (2 * relaxation.positions[ends])
    heights = relaxation.cost_range * (relaxation.counts > 2)
    temperature = float(0.3 * (relaxation.row_sizes + heights).mean() + 1e-3 * np.abs(c).mean())
    temperature, reached = max(temperature, 1e3 * _COLDEST), np.inf
    point = _evaluate(relaxation, relaxation.row_sizes + np.abs(c) / 2 + temperature, c)
    for _ in range(_MAX_STEPS):
        if point is None or temperature < _COLDEST:
            return
        yield point, reached
        newton = _direction(relaxation, point, many, temperature)
        if newton is None:
            return
        point, gain = _line_search(relaxation, point, *newton, temperature)
        if gain < temperature * (0.1 + 0.02 * relaxation.n):
            temperature, reached = temperature * _COOLING, temperature


def inverse(factor: Floats) -> Floats:
    """Q⁻¹ from Q's lower Cholesky factor."""
    from scipy.linalg import lapack

    half = lapack.dtrtri(factor, lower=True)[0]
    return np.asarray(half.T @ half)


def _evaluate(relaxation: Relaxation, d: Floats, c: Floats) -> DualPoint | None:
    from scipy.linalg import lapack

    matrix = relaxation.dense.copy()
    matrix.flat[:: len(d) + 1] = d
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        return None
    z = lapack.dpotrs(factor, -0.5 * c, lower=True)[0]
    remainders = relaxation.remainders(d, c)
    least = remainders.min(axis=1)
    value = float(least.sum() + 0.5 * c @ z)
    return (
        DualPoint(d, c, z, factor, remainders - least[:, None], value)
        if abs(value) < 1e30
        else None
    )


def _merit(point: DualPoint, temperature: float) -> float:
    partitions = np.exp(point.remainders / -temperature).sum(axis=1)
    return point.value + temperature * float(np.log(point.factor.diagonal() / partitions).sum())


def _direction(
    relaxation: Relaxation, point: DualPoint, many: Point, temperature: float
) -> tuple[Floats, Floats, float] | None:
    """Newton's step in d and c, and the slope along it."""
    from scipy.linalg import lapack

    n, z, covariance = relaxation.n, point.z, inverse(point.factor)
    chances = np.exp(point.remainders / -temperature)
    chances /= chances.sum(axis=1, keepdims=True)
    mean, mean_square = (
        (chances * a).sum(axis=1) for a in (relaxation.positions, relaxation.squares)
    )
    gradient = z * z + 0.5 * temperature * covariance.diagonal() - mean_square
    hessian = covariance * (np.outer(2 * z, z) + 0.5 * temperature * covariance)
    if len(many):
        first, second = (
            relaxation.positions - mean[:, None],
            relaxation.squares - mean_square[:, None],
        )
        chances /= temperature
        gradient = np.concatenate([gradient, (z - mean)[many]])
        corner, hessian = hessian, np.zeros((len(gradient), len(gradient)))
        rows, extra = covariance[many], np.arange(n, len(gradient))
        hessian[:n, :n], hessian[n:, :n], hessian[n:, n:] = corner, rows * z, rows[:, many] / 2
        hessian[many, many] += (chances * second * second).sum(axis=1)[many]
        hessian[extra, many] += (chances * first * second).sum(axis=1)[many]
        hessian[extra, extra] += (chances * first * first).sum(axis=1)[many]
    hessian.flat[:: len(gradient) + 1] *= 1 + 1e-13
    _, step, failed = lapack.dposv(hessian.T, gradient, overwrite_a=True)
    if failed or not np.abs(step).max() < 1e30:
        return None
    along_c = np.zeros(n)
    along_c[many] = step[n:]
    return step[:n], along_c, float(gradient @ step)


def _line_search(
    relaxation: Relaxation,
    point: DualPoint,
    along_d: Floats,
    along_c: Floats,
    slope: float,
    temperature: float,
) -> tuple[DualPoint, float]:
    """The next point, and about how much there was to gain from this one."""
    merit, length = _merit(point, temperature), 1.0
    while length > 1e-6:
        trial = _evaluate(relaxation, point.d + length * along_d, point.c + length * along_c)
        if trial is not None and _merit(trial, temperature) > merit + 0.2 * length * slope:
            return trial, slope
        length *= 0.4
    return point, 0.0
