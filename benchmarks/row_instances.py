"""Public models with constraints, as listed in an INDEX.tsv, and how an answer to one is scored."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from lp_models import text_of

# Published values are rounded.
RELATIVE_TOLERANCE = 1e-5
_LEAST_TOLERANCE = 1e-9


class Entry(NamedTuple):
    """An instance's listed value is None if it has no feasible point."""

    name: str
    path: Path | None
    sense: str
    listed: float | None

    @property
    def target(self):
        """The worst value that counts as the listed one."""
        if self.listed is None:
            return None
        room = max(RELATIVE_TOLERANCE * abs(self.listed), _LEAST_TOLERANCE)
        return self.listed + room if self.sense == "min" else self.listed - room

    def is_reached(self, value):
        if value is None:
            return False
        return value <= self.target if self.sense == "min" else value >= self.target

    def gap(self, value):
        """The shortfall over the larger of the two sizes: 1 at most, or with no feasible point."""
        if value is None:
            return 1.0
        if self.is_reached(value):
            return 0.0
        return min(1.0, abs(value - self.listed) / max(abs(value), abs(self.listed)))


def entries(folder, subfolder):
    """The instances that the folder's index lists in this subfolder."""
    if folder is None:
        print(f"\nSkipped {subfolder}, which needs --models.")
        return []
    with open(Path(folder, "INDEX.tsv"), newline="") as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    return [
        Entry(
            name=Path(row["path"].removesuffix(".gz")).stem,
            path=Path(folder, row["path"]),
            sense=row["sense"],
            listed=float(row["best_value"]) + 0.0 if row["best_value"] else None,
        )
        for row in rows
        if row["path"].startswith(f"{subfolder}/")
    ]


class Selection(NamedTuple):
    """Maximise x'Qx over binary x, subject to lower <= Ax <= upper."""

    Q: np.ndarray
    A: np.ndarray
    lower: np.ndarray | float
    upper: np.ndarray | float

    def value(self, x):
        """None if x is not feasible."""
        activities = self.A @ x
        holds = (self.lower <= activities).all() and (activities <= self.upper).all()
        return float(x @ self.Q @ x) if holds and np.isin(x, (0, 1)).all() else None


def quadratic_knapsack(path):
    _, size, *words = text_of(path).partition("Comments")[0].split()
    n, numbers = int(size), np.array(words, float)
    profits, pairs, (_, capacity), weights = np.split(numbers, np.cumsum([n, n * (n - 1) // 2, 2]))
    Q = np.diag(profits)
    Q[np.triu_indices(n, 1)] = pairs
    return Selection(Q, weights[None], -np.inf, capacity)


def diversity(path):
    numbers = np.array(text_of(path).split(), float)
    n, chosen = map(int, numbers[:2])
    first, second, distances = numbers[2:].reshape(-1, 3).T
    Q = np.zeros((n, n))
    Q[first.astype(int), second.astype(int)] = distances
    return Selection(Q, np.ones((1, n)), chosen, chosen)


def multiple_knapsack(path):
    numbers = np.array(text_of(path).split(), float)
    n, m = map(int, numbers[1:3])
    profits, weights, capacities = np.split(numbers[4:], [n, n + m * n])
    return Selection(np.diag(profits), weights.reshape(m, n), -np.inf, capacities)


def opb_value(path, point):
    """The objective of a competition's OPB file at a point by name, or None if it breaks a row."""
    truth, value = point | {f"~{name}": 1 - bit for name, bit in point.items()}, 0
    for statement in re.sub(r"(?m)^\*.*", "", text_of(path)).split(";")[:-1]:
        left, *comparison = re.split(r"(>?=)", statement)
        terms = re.findall(r"([-+]\d+)((?:\s+~?x\d+)+)", left)
        total = sum(int(c) for c, literals in terms if all(map(truth.get, literals.split())))
        if not comparison:
            value = total
        elif total < int(comparison[1]) or (comparison[0] == "=" and total > int(comparison[1])):
            return None
    return value
