"""The default certificate. Exact methods go before those that take another solver's word."""

from __future__ import annotations

import logging
import math

import numpy as np

from discopt._support import costs
from discopt.capabilities import SupportsListing, box_of, capability
from discopt.certificates._rules import suits_dual
from discopt.certificates.branch_and_bound import MAX_COMPONENT, BranchAndBound
from discopt.certificates.chain import CertificateChain
from discopt.certificates.cycles import CycleCuts
from discopt.certificates.dual import DualBound
from discopt.certificates.enumeration import Enumeration, can_prune
from discopt.certificates.highs_tree import HighsTree, products_for_highs
from discopt.certificates.linear import LinearBound
from discopt.certificates.lines import LineEnumeration, line_count
from discopt.certificates.propagation import Propagation, is_plainly_infeasible
from discopt.certificates.sc1 import SC1Certificate
from discopt.certificates.share import TimeShare
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import Objective, OptimalityCertificate

_log = logging.getLogger("discopt")

_BOUNDING_SHARE = 0.09
_PROVING_SHARE = 0.9
# Problems this small are nearly always proven within a head start of these seconds.
_TINY_VARIABLES, _TINY_POINTS, _TINY_GRACE = 8, 1000, 0.2
_SMALL_VARIABLES, _SMALL_POINTS, _SMALL_GRACE = 40, 50_000, 0.03
# Solving a line exactly costs as much as listing this many points.
_LONG_LINE = 64
_FEW_LINES = 10_000
# Up to this many variables, the dual bound's tree is the stronger even on a sparse graph: on a
# box, and under rows.
_DUAL_TREE_REACH, _ROW_TREE_REACH = 120, 160
# On a larger graph, the LP gets nowhere in the small share of a run that asks for no proof.
_QUICK_LP_REACH = 3000
# Mean degrees: of lattices and the like, and the most at which an LP is of any use.
_VERY_SPARSE, _SPARSE = 6.5, 12
# Unless a proof is asked for, a larger linearisation would only take time from the search.
_FEW_PRODUCTS = 2000


def default_certificate(objective: Objective, prove: bool) -> OptimalityCertificate | None:
    """With `prove` there always is one, though it may refuse the objective."""
    share = _PROVING_SHARE if prove else _BOUNDING_SHARE
    if (form := popi_form(objective)) is not None:
        return _for_popi(form, prove, share)
    if (model := constrained_form(objective)) is not None:
        return CertificateChain([Propagation(), *_under_rows(model, prove, share)])
    if prove and _points(objective) > _SMALL_POINTS and products_for_highs(objective) < math.inf:
        return _side_by_side(_if_listable(objective), 2 / 3, HighsTree(), share)
    return _enumeration(objective, prove, share)


def _for_popi(form: POPIObjective, prove: bool, share: float) -> OptimalityCertificate:
    free = int(np.count_nonzero(form.domain.widths))
    degree = form.coupling.nnz / max(free, 1)
    is_sparse = degree <= (_SPARSE if free > _DUAL_TREE_REACH else _VERY_SPARSE)
    if is_sparse and free > _SMALL_VARIABLES and form.domain.widths.max() == 1:
        tree = [BranchAndBound()] if free <= _DUAL_TREE_REACH or degree > _VERY_SPARSE else []
        dual = CertificateChain([SC1Certificate(), DualBound(), *tree])
        part = 1 / 3 if prove else 2 / 3 if free <= _QUICK_LP_REACH else 1
        return _side_by_side(dual, part, CycleCuts(), share)
    if prove and free > MAX_COMPONENT:
        _log.warning(
            "branch and bound takes up to %d connected variables, so a proof may never come",
            MAX_COMPONENT,
        )
    chain = CertificateChain([SC1Certificate(), DualBound(), BranchAndBound()])
    return TimeShare(chain, share, _grace(free))


def _under_rows(
    model: ConstrainedObjective, prove: bool, share: float
) -> list[OptimalityCertificate]:
    if _points(model) <= _TINY_POINTS:
        return [TimeShare(Enumeration(), share, _TINY_GRACE)]
    exact, by_highs = _exact_under_rows(model, prove), _highs_under_rows(model, prove)
    box = box_of(model.domain)
    grace = 0.0 if box is None else _grace(int(np.count_nonzero(box.widths)))
    if prove and by_highs is None and exact is not None and not _suits_tree(model):
        _warn_unless_listable(model)
    if by_highs is not None:
        is_curved = products_for_highs(model) > 0 and model.domain.n <= _ROW_TREE_REACH
        part = 2 / 3 if is_curved and suits_dual(model) else 1 / 4
        return [_side_by_side(exact, part, by_highs, share, grace)]
    if exact is not None:
        return [TimeShare(exact, share, grace)]
    # Its refusal says what stands in the way of a proof.
    return [TimeShare(Enumeration(), share)] if prove and not is_plainly_infeasible(model) else []


def _suits_tree(model: ConstrainedObjective) -> bool:
    return suits_dual(model) and int(np.count_nonzero(model.domain.widths)) <= MAX_COMPONENT


def _warn_unless_listable(model: ConstrainedObjective) -> None:
    if _if_listable(model) is None:
        _log.warning("unless the constraints leave few points to try, a proof will never come")


def _exact_under_rows(model: ConstrainedObjective, prove: bool) -> OptimalityCertificate | None:
    if _suits_tree(model):
        return CertificateChain([LinearBound(), DualBound(), BranchAndBound()])
    if model.is_unbounded:
        return None
    if _points(model) <= _SMALL_POINTS:
        return Enumeration()
    if not can_prune(model):
        return None
    if model.domain.n > MAX_COMPONENT:
        return LinearBound()
    listing = Enumeration() if prove else Enumeration(_SMALL_POINTS)
    is_for_highs = products_for_highs(model) < math.inf and model.domain.n > _SMALL_VARIABLES
    return LinearBound() if is_for_highs else CertificateChain([LinearBound(), listing])


def _highs_under_rows(model: ConstrainedObjective, prove: bool) -> HighsTree | None:
    products = products_for_highs(model)
    if products == math.inf or (products > _FEW_PRODUCTS and not prove):
        return None
    is_dense = 2 * products > _SPARSE * model.domain.n
    return None if is_dense and suits_dual(model) and not model.rows.monomials else HighsTree()


def _side_by_side(
    first: OptimalityCertificate | None,
    part: float,
    second: OptimalityCertificate,
    share: float,
    grace: float = 0,
) -> TimeShare:
    """The first has up to this part of the share, and the second has the rest."""
    if first is None:
        return TimeShare(second, share, grace)
    both = CertificateChain([TimeShare(first, round(part * share, 4), grace), second], waits=False)
    return TimeShare(both, share, grace)


def _enumeration(objective: Objective, prove: bool, share: float) -> TimeShare | None:
    points, lines = _points(objective), line_count(objective)
    most_lines = LineEnumeration().max_lines if prove else _SMALL_POINTS
    if (
        points > _SMALL_POINTS
        and lines <= most_lines
        and objective.domain.widths.max() > _LONG_LINE
    ):
        return TimeShare(LineEnumeration(), share, 2 * costs.EXACT_LINE * min(lines, _FEW_LINES))
    if prove or points <= _SMALL_POINTS:
        return TimeShare(Enumeration(), share, _TINY_GRACE * (points <= _TINY_POINTS))
    return None


def _if_listable(objective: Objective) -> Enumeration | None:
    most = Enumeration().max_points
    return Enumeration() if _points(objective, most) <= most else None


def _points(objective: Objective, cap: int = _SMALL_POINTS) -> float:
    """How many the domain has, up to one more than `cap`, or infinity if it does not say."""
    listing, model = capability(objective.domain, SupportsListing), constrained_form(objective)
    if listing is None or (model is not None and model.is_unbounded):
        return math.inf
    return listing.size(cap + 1)


def _grace(free: int) -> float:
    return _TINY_GRACE if free <= _TINY_VARIABLES else _SMALL_GRACE * (free <= _SMALL_VARIABLES)
