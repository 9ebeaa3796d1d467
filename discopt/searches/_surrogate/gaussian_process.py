"""Gaussian-process regression: a Matérn kernel with a length for each coordinate, on a trend.

The trend is a parabola in each coordinate, which few points can show even among many variables.
"""

from __future__ import annotations

import math

import numpy as np

from discopt.box import Floats

# More steps and wider priors fit closer, which misleads while points are few: suite `expensive`.
_FITTING_STEPS = 12
# Normal priors, as a mean and a deviation, on the logarithms of the settings.
_LENGTH_DEVIATION = 1.0
_TREND_PRIOR, _NOISE_PRIOR = (2.0, 2.0), (-6.0, 3.0)
_LOG_RANGE = -14.0, 6.0


class GaussianProcess:
    """A model of values with mean 0 and variance about 1, at points that are about 1 apart.

    Attributes:
        settings: The logarithm of each coordinate's length, then of the trend's variance, and of
            the noise's.
    """

    def __init__(self, points: Floats, values: Floats, settings: Floats | None) -> None:
        self._points, self._values = points, values
        variables = points.shape[1]
        length_prior = math.log(0.3 * variables**0.5), _LENGTH_DEVIATION
        priors = [length_prior] * variables + [_TREND_PRIOR, _NOISE_PRIOR]
        self._prior, self._deviations = np.array(priors).T
        self._centre = points.mean(axis=0)
        self._terms = self._trend_terms(points)
        self._trends = self._terms @ self._terms.T
        self.settings = self._prior if settings is None else settings
        self._factorise(self.settings)

    def fit(self) -> None:
        """Move the settings towards those that make the values most likely."""
        from scipy.optimize import minimize

        bounds, options = [_LOG_RANGE] * len(self.settings), {"maxfun": _FITTING_STEPS}
        found = minimize(self._misfit, self.settings, jac=True, bounds=bounds, options=options)
        self.settings = found.x
        self._factorise(self.settings)

    def expected_gain(self, points: Floats) -> Floats:
        """How far below the least value each point is expected to come."""
        from scipy.special import ndtr

        terms = self._trend_terms(points)
        kernel = _matern(_distances(points / self._lengths, self._scaled))
        kernel += self._trend * terms @ self._terms.T
        whole = 1 + self._trend * (terms**2).sum(axis=1)
        unexplained = whole - ((kernel @ self._inverse) * kernel).sum(axis=1)
        deviation = np.sqrt(self._variance * np.maximum(unexplained, 1e-12))
        lead = (self._values.min() - kernel @ self._weights) / deviation
        density = np.exp(-(lead**2) / 2) / math.sqrt(2 * math.pi)
        return np.asarray(deviation * (lead * ndtr(lead) + density))

    def _trend_terms(self, points: Floats) -> Floats:
        centred = points - self._centre
        terms = np.hstack([np.ones((len(points), 1)), centred, 3 * centred**2])
        return terms / math.sqrt(len(self._centre))

    def _factorise(self, settings: Floats) -> None:
        from scipy.linalg import cho_factor, cho_solve

        self._lengths, (self._trend, self._noise) = np.exp(settings[:-2]), np.exp(settings[-2:])
        self._scaled, identity = self._points / self._lengths, np.eye(len(self._points))
        self._apart = _distances(self._scaled, self._scaled)
        kernel = _matern(self._apart) + self._trend * self._trends + self._noise * identity
        self._factor = cho_factor(kernel, check_finite=False)
        self._inverse = cho_solve(self._factor, identity, check_finite=False)
        self._weights = self._inverse @ self._values
        self._variance = max(float(self._weights @ self._values) / len(identity), 1e-12)

    def _misfit(self, settings: Floats) -> tuple[float, Floats]:
        """Minus the logarithm of the settings' posterior, and its gradient."""
        self._factorise(settings)
        surprise = (settings - self._prior) / self._deviations
        misfit = len(self._values) * math.log(self._variance) / 2 + surprise @ surprise / 2
        misfit += np.log(self._factor[0].diagonal()).sum()
        by_entry = (self._inverse - np.outer(self._weights, self._weights) / self._variance) / 2
        pulls, scaled = by_entry * _matern_slope(self._apart), self._scaled
        by_length = 2 * (pulls.sum(axis=1) @ scaled**2 - ((pulls @ scaled) * scaled).sum(axis=0))
        by_trend = self._trend * (by_entry * self._trends).sum()
        gradient = np.append(by_length, [by_trend, self._noise * by_entry.trace()])
        return float(misfit), gradient + surprise / self._deviations


def _distances(some: Floats, others: Floats) -> Floats:
    """Times √5, as the kernel takes them."""
    from scipy.spatial.distance import cdist

    return np.asarray(math.sqrt(5) * cdist(some, others))


def _matern(apart: Floats) -> Floats:
    return (1 + apart + apart**2 / 3) * np.exp(-apart)


def _matern_slope(apart: Floats) -> Floats:
    """The kernel's derivative by the logarithm of a length, over that coordinate's squared gap."""
    return 5 / 3 * (1 + apart) * np.exp(-apart)
