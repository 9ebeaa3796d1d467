"""The default certificate. Exact methods go before those that take another solver's word."""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

import numpy as np

from discopt._scheduling import costs
from discopt._solvers.first_order import is_linear
from discopt.capabilities import SupportsListing, box_of, capability
from discopt.certificates._branching.rules import suits_dual
from discopt.certificates._branching.squares import MAX_INTERPRETED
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
from discopt.escapes._highs.suitability import is_flow
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import Objective, OptimalityCertificate

_log = logging.getLogger("discopt")


class _Share(NamedTuple):
    """How a certificate shares the run with the search: see `TimeShare`."""

    share: float
    settled_share: float | None = None
    settles_after: float = 3.0

    def given_to(
        self, certificate: OptimalityCertificate, grace: float = 0.0, part: float = 1.0
    ) -> TimeShare:
        settled = None if self.settled_share is None else round(part * self.settled_share, 4)
        return TimeShare(
            certificate,
            round(part * self.share, 4),
            grace,
            settled_share=settled,
            settles_after=self.settles_after,
        )


_BOUNDING, _PROVING = _Share(0.09), _Share(0.9)
# Under constraints the search may need seconds, and a proof must not cost the answer. Where one is
# within reach the search soon makes way, and elsewhere only when it has long had nothing to show.
# Suite `race` counts both the values and the proofs.
_PROVING_IN_REACH, _PROVING_OUT_OF_REACH = _Share(0.4, 0.9, 2), _Share(0.12, 0.9, 50)
_ROW_PROOF_REACH, _REACH_WITH_NO_DUAL = 200, 100
# HiGHS is good at finding the optimum of a linear model too, and has to prove it twice. More would
# help in suite `linear`, and less in `large` and on the knapsacks of `structured_rows`.
_LINEAR, _LINEAR_PROVING = _Share(0.6, 0.75), _Share(0.6, 0.9)
# It settles an easy one in this many seconds, before the search's kernel is compiled.
_LINEAR_GRACE = 0.1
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
    share = _PROVING if prove else _BOUNDING
    if (form := popi_form(objective)) is not None:
        return _for_popi(form, prove, share)
    if (model := constrained_form(objective)) is not None:
        return CertificateChain([Propagation(), *_under_rows(model, prove)])
    if prove and _points(objective) > _SMALL_POINTS and products_for_highs(objective) < math.inf:
        return _side_by_side(_if_listable(objective), 2 / 3, HighsTree(), share)
    return _enumeration(objective, prove, share)


def _for_popi(form: POPIObjective, prove: bool, share: _Share) -> OptimalityCertificate:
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
    return share.given_to(chain, _grace(free))


def _under_rows(model: ConstrainedObjective, prove: bool) -> list[OptimalityCertificate]:
    share = _share_under_rows(model, prove)
    if _points(model) <= _TINY_POINTS:
        return [share.given_to(Enumeration(), _TINY_GRACE)]
    if is_linear(model) and products_for_highs(model) < math.inf:
        return [_for_linear(model, prove)]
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
        return [share.given_to(exact, grace)]
    # Its refusal says what stands in the way of a proof.
    return [share.given_to(Enumeration())] if prove and not is_plainly_infeasible(model) else []


def _share_under_rows(model: ConstrainedObjective, prove: bool) -> _Share:
    if not prove:
        return _BOUNDING
    reach = _ROW_PROOF_REACH if suits_dual(model) else _REACH_WITH_NO_DUAL
    is_nearly_linear = 2 * products_for_highs(model) <= model.domain.n
    is_in_reach = model.domain.n <= reach or is_nearly_linear or is_flow(model)
    return _PROVING_IN_REACH if is_in_reach else _PROVING_OUT_OF_REACH


def _for_linear(model: ConstrainedObjective, prove: bool) -> OptimalityCertificate:
    """What is exact and needs no kernel has a short try, and then HiGHS has most of the time."""
    quick: list[OptimalityCertificate] = [LinearBound()]
    thorough: list[OptimalityCertificate] = [HighsTree()]
    if _suits_tree(model):
        # HiGHS gives only a bound where costs are real and variables are not binary.
        stage = quick if model.domain.n <= MAX_INTERPRETED else thorough
        stage.extend([DualBound(), BranchAndBound()])
    if MAX_INTERPRETED < model.domain.n <= _SMALL_VARIABLES and not model.is_unbounded:
        quick.append(Enumeration(_SMALL_POINTS))
    share = _LINEAR_PROVING if prove else _LINEAR
    first = _BOUNDING.given_to(
        CertificateChain(quick), _grace(min(model.domain.n, _SMALL_VARIABLES))
    )
    both = CertificateChain([first, CertificateChain(thorough)], waits=False)
    return share.given_to(both, _LINEAR_GRACE)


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
    share: _Share,
    grace: float = 0,
) -> TimeShare:
    """The first has up to this part of the share, and the second has the rest."""
    if first is None:
        return share.given_to(second, grace)
    both = CertificateChain([share.given_to(first, grace, part), second], waits=False)
    return share.given_to(both, grace)


def _enumeration(objective: Objective, prove: bool, share: _Share) -> TimeShare | None:
    points, lines = _points(objective), line_count(objective)
    most_lines = LineEnumeration().max_lines if prove else _SMALL_POINTS
    if (
        points > _SMALL_POINTS
        and lines <= most_lines
        and objective.domain.widths.max() > _LONG_LINE
    ):
        return share.given_to(LineEnumeration(), 2 * costs.EXACT_LINE * min(lines, _FEW_LINES))
    if prove or points <= _SMALL_POINTS:
        return share.given_to(Enumeration(), _TINY_GRACE if points <= _TINY_POINTS else 0.0)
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
