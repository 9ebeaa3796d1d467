"""Choosing the next point to evaluate from a model of those evaluated so far."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator

import numpy as np

from discopt._support.blas import one_blas_thread
from discopt.box import Floats, IntegerBox, Point
from discopt.searches._surrogate.gaussian_process import GaussianProcess

# More of each chooses better points, and takes longer over each: suite `expensive`.
_MAX_MODELLED = 120
_CANDIDATES, _ROUNDS, _PARENTS = 300, 3, 5
_REFIT_EVERY = 4
# Steps range from the size of the modelled region down to this share of it.
_SHORTEST_STEP = 1 / 50


class Surrogate:
    """The points seen, which workers share, and a wide and a local model that take turns."""

    def __init__(self, box: IntegerBox) -> None:
        self._box, self._free = box, np.flatnonzero(box.widths)
        self._points: list[Point] = []
        self._values: list[float] = []
        self._taken: set[bytes] = set()
        self._settings: dict[int, Floats] = {}
        self._turn, self._lock = 0, threading.Lock()

    def __len__(self) -> int:
        return len(self._points)

    def add(self, x: Point, value: float) -> None:
        with self._lock:
            self._taken.add(x.tobytes())
            self._points.append(x.copy())
            self._values.append(float(value))

    def claim(self, x: Point) -> bool:
        """Reserve a point for one worker, and return whether it was still free."""
        with self._lock:
            is_new = x.tobytes() not in self._taken
            self._taken.add(x.tobytes())
        return is_new

    def suggestions(self, rng: np.random.Generator) -> Iterator[Point]:
        """Points to try, the most promising first."""
        with self._lock:
            points, values = np.array(self._points), np.array(self._values)
            self._turn = turn = self._turn + 1
        finite = np.unique(values[np.isfinite(values)])
        if len(points) < min(4 + 2 * len(self._free), 10) or len(finite) < 2:
            return (self._box.random_point(rng) for _ in range(_CANDIDATES))
        with one_blas_thread():
            return iter(self._ranked(points, values, turn, rng))

    def _ranked(self, points: Point, values: Floats, turn: int, rng: np.random.Generator) -> Point:
        free, best, is_local = self._free, points[values.argmin()], turn % 2
        offsets = (points - best)[:, free].astype(np.float64)
        widths = self._box.widths[free].astype(np.float64)
        count = min(10 + 5 * len(free), _MAX_MODELLED) if is_local else _MAX_MODELLED
        nearest = ((offsets / widths) ** 2).sum(axis=1).argsort(kind="stable")[:count]
        # The region is that of the points modelled, and the whole box while all of them are.
        extent = widths
        if len(nearest) < len(points):
            extent = np.clip(
                2 * np.abs(offsets[nearest]).max(axis=0), np.minimum(widths, 4), widths
            )
        model = GaussianProcess(
            offsets[nearest] / extent, _warped(values[nearest]), self._settings.get(is_local)
        )
        if is_local not in self._settings or turn // 2 % _REFIT_EVERY == 0:
            model.fit()
            self._settings[is_local] = model.settings
        candidates, gains = np.empty((0, len(best)), np.int64), np.empty(0)
        parents = best[None]
        for _ in range(_ROUNDS):
            children = self._varied(parents, extent, rng)
            fresh = model.expected_gain((children - best)[:, free] / extent)
            candidates, gains = np.vstack([candidates, children]), np.append(gains, fresh)
            parents = candidates[(-gains).argsort(kind="stable")[:_PARENTS]]
        return np.asarray(candidates[(-gains).argsort(kind="stable")])

    def _varied(self, parents: Point, extent: Floats, rng: np.random.Generator) -> Point:
        """Copies with a few variables or many changed, by steps of every size."""
        free, box = self._free, self._box
        children, shape = parents[rng.integers(len(parents), size=_CANDIDATES)], (_CANDIDATES, 1)
        draws = rng.random((_CANDIDATES, len(free)))
        is_changed = draws <= np.maximum(len(free) ** -rng.random(shape), draws.min(1)[:, None])
        sizes = (
            extent / 2 * _SHORTEST_STEP ** rng.random(shape) * np.abs(rng.normal(size=draws.shape))
        )
        here = children[:, free]
        up, down = box.upper[free] - here, here - box.lower[free]
        rises = (down == 0) | ((up > 0) & (rng.random(draws.shape) < 0.5))
        steps = np.minimum(
            np.clip(np.rint(sizes), 1, 2.0**62).astype(np.int64), np.where(rises, up, down)
        )
        children[:, free] = here + np.where(rises, steps, -steps) * is_changed
        return np.asarray(children)


def _warped(values: Floats) -> Floats:
    """Logarithms of the excess over the best, standardised, so that huge values do not swamp it."""
    is_finite = np.isfinite(values)
    finite = values[is_finite] if is_finite.any() else np.zeros(1)
    excess = np.clip(values, finite.min(), finite.max()) / 2 - finite.min() / 2
    typical = np.quantile(excess[excess > 0], 0.2) if excess.any() else 1.0
    logs = np.log(excess + typical) + math.log(2) * (values == math.inf)
    return np.asarray((logs - logs.mean()) / (logs.std() or 1.0))
