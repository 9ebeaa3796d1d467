"""The default local search and escape."""

from __future__ import annotations

import numpy as np

from discopt._capabilities.pricing import Pricing
from discopt._compiler.marks import is_compiled
from discopt._solvers.first_order import is_large_lp, is_linear
from discopt.box import IntegerBox
from discopt.capabilities import SupportsBlending, box_of, capability
from discopt.driver import GlobalDriver
from discopt.escapes._highs.suitability import is_flow, suits_highs
from discopt.escapes.chain import EscapeChain
from discopt.escapes.kick import KickEscape
from discopt.escapes.lattice import LatticeEscape, suits_lattice
from discopt.escapes.portfolio import EscapePortfolio
from discopt.escapes.recombination import RecombinationEscape
from discopt.escapes.relaxation import RelaxationEscape
from discopt.escapes.restart import RestartEscape
from discopt.escapes.subproblem import SubproblemEscape
from discopt.neighborhoods._choice import names_its_moves, usual
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.neighborhoods.doubling import DoublingNeighborhood
from discopt.neighborhoods.mixed import MixedNeighborhood
from discopt.neighborhoods.repair import RepairNeighborhood
from discopt.neighborhoods.swap import SwapNeighborhood
from discopt.neighborhoods.unit import UnitNeighborhood
from discopt.objectives.constrained import ConstrainedObjective, constrained_form
from discopt.objectives.polynomial import polynomial_form
from discopt.objectives.popi import popi_form
from discopt.protocols import EscapeFunction, LocalSearch, Objective
from discopt.searches._walking.runner import jitted_form
from discopt.searches.adaptive import AdaptivePortfolio
from discopt.searches.annealing import Annealing
from discopt.searches.clusters import ClusterSearch, suits_clusters
from discopt.searches.counts import CountAnnealing, suits_count_annealing
from discopt.searches.covariance import CovarianceSearch
from discopt.searches.diving import Diving
from discopt.searches.first_improvement import FirstImprovement
from discopt.searches.nc1 import NC1Descent
from discopt.searches.one_hot import OneHotSearch, suits_one_hot_search
from discopt.searches.penalties import PenaltySearch, suits_penalty_search
from discopt.searches.portfolio import Portfolio
from discopt.searches.repair import RepairAnnealing, suits_repair_annealing
from discopt.searches.slack import SlackSearch, suits_slack_search
from discopt.searches.steepest import SteepestDescent
from discopt.searches.surrogate import MAX_VARIABLES as MAX_MODELLED
from discopt.searches.surrogate import SurrogateSearch
from discopt.searches.sweeps import SweepAnnealing, suits_sweep_annealing
from discopt.searches.tabu import TabuSearch
from discopt.searches.two_scales import TwoScaleAnnealing, suits_two_scales

_TINY_VARIABLES = 8
_TINY_POINTS = 1000
_NARROW_WIDTH = 32
_FRUGAL_EVALUATIONS = 50_000
# Evaluations from Python and compiled ones, which gives the compiled most of the time.
_COMPILED_SHARES = 1, 500
_SECONDS_OF_PLAIN_ANNEALING = 0.04
_SHORT_SWEEPS = 100
# A step of tabu search looks at every variable.
_MAX_TABU_VARIABLES = 5000
# From here single changes beat repair chains in suite `large`. Equations need the chains longer.
_MANY_VARIABLES, _MANY_VARIABLES_IN_EQUATIONS = 1500, 20_000
_SECONDS_BEFORE_HIGHS = 0.2
# On a large model HiGHS and repair chains are slow to give anything, so they join late.
_SECONDS_PER_NONZERO = 4e-6


def default_search(objective: Objective) -> GlobalDriver:
    """The default driver, with no certificate."""
    search, escape = search_and_escape(objective)
    return GlobalDriver(search, escape=escape)


def search_and_escape(objective: Objective) -> tuple[LocalSearch, EscapeFunction]:
    """The pair that suits this objective."""
    box = box_of(objective.domain)
    model = constrained_form(objective)
    if box is None or names_its_moves(objective):
        return _for_own_moves(objective)
    if suits_slack_search(objective) and not _has_few_points(box):
        return SlackSearch(default_search), RestartEscape()
    if model is not None and (model.rows.count or model.is_unbounded):
        return _for_rows(model, box)
    if popi_form(objective) is not None or polynomial_form(objective) is not None:
        return _for_polynomial(objective, box)
    owner = Pricing(objective).owner
    if is_compiled(owner) and not _has_valleys(box):
        return _box_annealing(objective, box), RestartEscape()
    search: LocalSearch = _black_box_search(box)
    if is_compiled(owner):
        search = Portfolio([CovarianceSearch(), _box_annealing(objective, box)], _COMPILED_SHARES)
    elif jitted_form(owner) is not None:
        # A jitted function may still be dear, so the frugal searches have their chance first.
        searches = search, _box_annealing(objective, box)
        search = Portfolio(searches, _COMPILED_SHARES, head_start=_FRUGAL_EVALUATIONS)
    kick = KickEscape(DoublingNeighborhood())
    return _unless_dear(search, box), EscapeChain([RecombinationEscape(), kick, RestartEscape()])


def _has_few_points(box: IntegerBox) -> bool:
    return box.size(_TINY_POINTS + 1) <= _TINY_POINTS


def _for_rows(model: ConstrainedObjective, box: IntegerBox) -> tuple[LocalSearch, EscapeFunction]:
    if suits_repair_annealing(model) and not _has_few_points(box):
        return _for_polynomial_rows(model)
    moves = RepairNeighborhood()
    search: LocalSearch = Portfolio([FirstImprovement(moves), Annealing(moves)], (2, 1))
    if not suits_repair_annealing(model) and not _has_equations(model):
        search = _unless_dear(search, box)
    return search, EscapeChain([KickEscape(moves), RecombinationEscape(), RestartEscape()])


def _for_polynomial_rows(model: ConstrainedObjective) -> tuple[LocalSearch, EscapeFunction]:
    own = EscapeChain([RestartEscape(), KickEscape(strength=1)])
    if _has_valleys(model.domain) and suits_lattice(model):
        own = EscapeChain([LatticeEscape(), *own.escapes])
    if not suits_highs(model):
        return _constrained_search(model, RepairAnnealing()), own
    return _constrained_search(model, RepairAnnealing(effort_share=0.5)), _with_highs(model, own)


def _with_highs(model: ConstrainedObjective, own: EscapeFunction) -> EscapePortfolio:
    solving, rounding = SubproblemEscape(), RelaxationEscape()
    escapes = [(own, 4), (solving, 5), (rounding, 1)]
    head_start = max(_SECONDS_BEFORE_HIGHS, _seconds_to_wait(model))
    if is_large_lp(model):
        # The other's dives would wait for the simplex method. Each proposal costs a long search.
        patient = SubproblemEscape(seconds=max(solving.seconds, _seconds_to_wait(model) / 3))
        escapes, head_start = [(own, 1), (patient, 5)], 0.0
    elif is_flow(model):
        escapes = [(own, 4), (rounding, 5), (solving, 1)]
    if is_linear(model) and _has_equations(model):
        # A dive may end just off the equations, which HiGHS repairs without undoing its work.
        escapes, head_start = [*escapes[1:], escapes[0]], 0.0
    chosen, shares = zip(*escapes, strict=True)
    return EscapePortfolio(chosen, shares, head_start=head_start)


def _has_equations(model: ConstrainedObjective) -> bool:
    return bool((model.rows.lower == model.rows.upper).any())


def _constrained_search(model: ConstrainedObjective, repairs: RepairAnnealing) -> LocalSearch:
    search = _with_specialist(model, repairs)
    if search is repairs and _is_too_large_for_chains(model):
        searches = SweepAnnealing(), RepairAnnealing(effort_share=0.2)
        search = AdaptivePortfolio(searches, (4, 1), head_start=_seconds_to_wait(model))
    return Diving(then=search) if is_linear(model) else search


def _seconds_to_wait(model: ConstrainedObjective) -> float:
    return float(_SECONDS_PER_NONZERO * model.rows.matrix.nnz)


def _is_too_large_for_chains(model: ConstrainedObjective) -> bool:
    least = _MANY_VARIABLES_IN_EQUATIONS if _has_equations(model) else _MANY_VARIABLES
    return model.domain.n >= least and suits_sweep_annealing(model)


def _with_specialist(model: ConstrainedObjective, repairs: RepairAnnealing) -> LocalSearch:
    """Counts and one-hot rows have searches of their own, which are far faster where they work."""
    specialist: LocalSearch
    if suits_count_annealing(model):
        specialist = CountAnnealing()
    elif suits_one_hot_search(model):
        specialist = OneHotSearch()
    else:
        return repairs
    return AdaptivePortfolio([specialist, RepairAnnealing(effort_share=0.2)], (3, 1))


def _unless_dear(search: LocalSearch, box: IntegerBox) -> LocalSearch:
    can_model = 0 < np.count_nonzero(box.widths) <= MAX_MODELLED
    return SurrogateSearch(otherwise=search) if can_model else search


def _box_annealing(objective: Objective, box: IntegerBox) -> Annealing:
    """Swaps cross the walls that a budget or a count puts up. A `delta` may not expect them."""
    if box.widths.max() > 1 or Pricing(objective).delta_names:
        return Annealing(usual(objective))
    return Annealing(MixedNeighborhood([usual(objective), SwapNeighborhood()], (2, 1)))


def _has_valleys(box: IntegerBox) -> bool:
    """Whether there is room for narrow valleys, and few enough variables to learn their lines."""
    return bool(box.widths.max() > _NARROW_WIDTH and np.count_nonzero(box.widths) <= 100)


def _for_own_moves(objective: Objective) -> tuple[LocalSearch, EscapeFunction]:
    neighborhood, pricing = usual(objective), Pricing(objective)
    if pricing.delta_names or is_compiled(pricing.owner) or jitted_form(pricing.owner) is not None:
        return Annealing(neighborhood), RestartEscape()
    search = Portfolio([FirstImprovement(neighborhood), Annealing(neighborhood)], (1, 2))
    escapes: list[EscapeFunction] = [KickEscape(neighborhood), RestartEscape()]
    if capability(objective.domain, SupportsBlending) is not None:
        escapes.insert(1, RecombinationEscape())
    return search, EscapeChain(escapes)


def _for_polynomial(objective: Objective, box: IntegerBox) -> tuple[LocalSearch, EscapeFunction]:
    is_popi, is_tiny = popi_form(objective) is not None, box.n <= _TINY_VARIABLES
    escape: EscapeFunction = RestartEscape()
    if _has_valleys(box) and suits_lattice(objective):
        escape = EscapeChain([LatticeEscape(), escape])
    if is_tiny and is_popi:
        return NC1Descent(), escape
    if _has_few_points(box):
        return SteepestDescent(), escape
    if is_popi:
        return _quadratic_search(objective, box), escape
    if _has_valleys(box):
        return AdaptivePortfolio([CovarianceSearch(), Annealing()]), escape
    return Annealing(), escape


def _quadratic_search(objective: Objective, box: IntegerBox) -> LocalSearch:
    """Annealing, with a trial for each search that beats it on some kind of problem."""
    is_sparse = suits_clusters(objective)
    searches: list[tuple[LocalSearch, float]] = [
        (ClusterSearch() if is_sparse else Annealing(), 12)
    ]
    if suits_penalty_search(objective):
        searches.append((PenaltySearch(default_search), 40))
    if suits_two_scales(objective):
        searches.append((TwoScaleAnnealing(), 16))
    if is_sparse:
        searches.append((ClusterSearch(Annealing(sweeps=_SHORT_SWEEPS)), 2))
    if box.widths.max() == 1 and box.n <= _MAX_TABU_VARIABLES:
        searches.append((TabuSearch(), 1))
    if len(searches) == 1:
        return Annealing()
    chosen, shares = zip(*searches, strict=True)
    return AdaptivePortfolio(chosen, shares, head_start=_SECONDS_OF_PLAIN_ANNEALING)


def _black_box_search(box: IntegerBox) -> Portfolio:
    widths = box.widths[box.widths > 0].astype(float)
    n, widest = len(widths), widths.max(initial=0)
    searches: list[tuple[LocalSearch, int]] = [(FirstImprovement(DoublingNeighborhood()), 1)]
    if widest > 2 and n <= 100:
        # Learning a covariance costs about n² evaluations, which few variables repay at once.
        searches.insert(n > 10, (CovarianceSearch(), 1 if n > 10 else 8))
    if 0 < widest <= 256 and n <= 200:
        # With two or three values there is no slope to follow, and long tabu walks do the work.
        steps, share = (min(30 * n, 12_000 // n), 15) if widest <= 2 else (min(8 * n, 200), 1)
        searches.append((TabuSearch(UnitNeighborhood(), steps), share))
    if widest > 2 and widths.sum() <= 256 * min(n, 100):
        searches.append((FirstImprovement(CoordinateNeighborhood()), 1))
    chosen, shares = zip(*searches, strict=True)
    return Portfolio(chosen, shares)
