"""Well-known problems as POP_I objectives.

A matrix may be dense or `scipy.sparse`. A square one may also be a dict `{(u, v): weight}` or a
NetworkX graph. Data frames and Series are matched by label, and labels become names.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from discopt._support.arrays import Point
from discopt._support.labels import (
    Labels,
    as_pandas,
    common_labels,
    in_order,
    labels_of,
    positions,
)
from discopt._support.notices import warn
from discopt._support.reals import Real, RealArray
from discopt._support.validation import MAX_EXACT_FLOAT, finite_floats
from discopt.box import IntegerBox
from discopt.errors import PrecisionWarning
from discopt.objectives._exact import unit_exponent
from discopt.objectives._labelled import (
    Label,
    Pairs,
    chosen_names,
    labelled_square,
    lists_pairs,
    order_asked_for,
    pair_labels,
)
from discopt.objectives._matrices import Matrix, as_matrix, as_square, as_vector
from discopt.objectives.function import checked_domain
from discopt.objectives.popi import POPIObjective


def qubo(
    Q: Matrix | Pairs[Label], constant: Real = 0.0, *, names: Sequence[str] | None = None
) -> POPIObjective:
    """f(x) = Σ_ij Q[i, j]·x_i·x_j + constant, over x in {0, 1}ⁿ.

    Every entry counts once, so Q may be triangular, symmetric or neither: Q[i, j] and Q[j, i] add.
    """
    entries, labels = labelled_square("Q", Q, order_asked_for(names, Q))
    matrix = as_square("Q", entries)
    n, names = matrix.shape[0], chosen_names(names, labels)
    box = IntegerBox.binary(n)
    return POPIObjective(2 * matrix, np.zeros(n), domain=box, constant=constant, names=names)


def max_cut(W: Matrix | Pairs[Label], *, names: Sequence[str] | None = None) -> POPIObjective:
    """f(x) = Σ_{i<j} W[i, j]·[x_i ≠ x_j], over x in {0, 1}ⁿ: the cut, to pass to `maximize`.

    W is a symmetric adjacency matrix, or one triangle of it. The diagonal is ignored. An edge of
    a graph has its `weight` attribute, or 1.
    """
    from scipy import sparse

    entries, labels = labelled_square("W", W, order_asked_for(names, W))
    matrix = sparse.csr_array(as_square("W", entries))
    upper, lower = sparse.triu(matrix, 1), sparse.tril(matrix, -1).T
    # Labels come in any order, so edges that are each listed once need not fill one triangle.
    listed_once = not (upper.count_nonzero() and lower.count_nonzero()) or (
        labels is not None and not (upper != 0).multiply(lower != 0).count_nonzero()
    )
    if not listed_once and (upper - lower).count_nonzero():
        raise ValueError("W must be symmetric or triangular, but its two triangles differ")
    half = upper + lower if listed_once else upper
    weights = sparse.csr_array(half + half.T)
    ones, names = np.ones(matrix.shape[0]), chosen_names(names, labels)
    box = IntegerBox.binary(len(ones))
    return POPIObjective(-2 * weights, weights @ ones, domain=box, names=names)


def ising(
    J: Matrix | Pairs[Label],
    h: RealArray | Mapping[Label, Real] | None = None,
    constant: Real = 0.0,
) -> POPIObjective:
    """f(x) = Σ_ij J[i, j]·s_i·s_j + Σ_i h[i]·s_i + constant, with s = 2x - 1 for x in {0, 1}ⁿ.

    Every entry counts once: J[i, j] and J[j, i] add, and the diagonal is a constant. A dict `h`
    may leave out zeros. With labels, `Result.named` shows each spin as -1 or 1.
    """
    from scipy import sparse

    entries, labels = labelled_square("J", J, _all_spins(J, h), [labels_of(h)])
    matrix = as_square("J", entries)
    n = matrix.shape[0]
    if isinstance(h, Mapping):
        h = _with_zeros(h, labels or range(n))
    fields = np.zeros(n) if h is None else as_vector("h", in_order("h", h, labels), n)
    trace = matrix.diagonal().sum()
    matrix = sparse.csr_array(matrix) - sparse.diags_array(matrix.diagonal())
    linear = 2 * (fields - matrix.sum(axis=0) - matrix.sum(axis=1))
    offset = float(finite_floats("constant", constant) + trace + matrix.sum() - fields.sum())
    kind = POPIObjective if labels is None else _NamedSpins
    box, names = IntegerBox.binary(n), chosen_names(None, labels)
    return kind(8 * matrix, linear, domain=box, constant=offset, names=names)


class _NamedSpins(POPIObjective):
    def named(self, x: Point, /) -> dict[str, int]:
        return {name: 2 * bit - 1 for name, bit in (super().named(x) or {}).items()}


def _all_spins(J: object, h: RealArray | Mapping[Label, Real] | None) -> Labels | None:
    """A list of couplings leaves out the spins that have only a field."""
    if h is None or not lists_pairs(J):
        return None
    if isinstance(h, Mapping):
        return pair_labels("J", J, h)
    return labels_of(h) or range(np.asarray(h).size)


def _with_zeros(h: Mapping[Label, Real], labels: Labels) -> list[Real]:
    fields: dict[Hashable, Real] = dict.fromkeys(labels, 0.0)
    for label, field in h.items():
        if label not in fields:
            raise ValueError(f"the labels of h do not match: {label!r} is not a variable")
        fields[label] = field
    return list(fields.values())


def least_squares(H: Matrix, y: RealArray, domain: IntegerBox) -> POPIObjective:
    """f(x) = ‖Hx - y‖², over `domain`. It is stored multiplied out, as x'H'Hx - 2y'Hx + y'y."""
    labels = None
    if (frame := as_pandas(H, "DataFrame")) is not None:
        H, y, labels = _align_observations(frame, y, checked_domain(domain))
    matrix = as_matrix("H", H)
    rows, columns = matrix.shape
    if columns != checked_domain(domain).n:
        raise ValueError(f"H has {columns} columns but the box has {domain.n} variables")
    goal = as_vector("y", y, rows)
    gram, linear = 2 * (matrix.T @ matrix), -2 * (matrix.T @ goal)
    entries = matrix if isinstance(matrix, np.ndarray) else matrix.data
    if unit_exponent(entries, goal) == 0:
        constant: float = sum(int(value) ** 2 for value in goal.tolist())
        blurred = max((abs(matrix).T @ abs(goal)).max(), gram.max()) >= MAX_EXACT_FLOAT
    else:
        constant = math.fsum(goal * goal)
        blurred = math.ulp(constant) * rows > 0.1 * gram.diagonal().max()
    if blurred:
        warn(
            "y is so large that float64 rounds the multiplied-out form, and values near the "
            "minimum are off: subtract H @ guess from y, and solve for the difference",
            PrecisionWarning,
        )
    names = chosen_names(None, labels)
    return POPIObjective(gram, linear, domain=domain, constant=constant, names=names)


def _align_observations(
    frame: Any, y: RealArray, domain: IntegerBox
) -> tuple[Matrix, RealArray, Labels]:
    """Match H's columns with the box's names, and y with H's rows."""
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    labels = common_labels(domain.names, columns) or columns
    H = frame.to_numpy()[:, positions("H's columns", columns, labels)]
    return H, in_order("y", y, common_labels(rows, labels_of(y))), labels
