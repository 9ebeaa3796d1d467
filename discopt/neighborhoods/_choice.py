"""Which neighbourhood a stock part really uses on an objective."""

from __future__ import annotations

import numpy as np

from discopt._capabilities.forms import constrained_form
from discopt._capabilities.pricing import Pricing
from discopt._support.trust import trusted_method
from discopt._support.validation import check_methods, checked_parts
from discopt.capabilities import SupportsNeighborhoods, capability, validate
from discopt.neighborhoods._queries import fitted_alone, random_move
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.neighborhoods.doubling import DoublingNeighborhood
from discopt.neighborhoods.mixed import MixedNeighborhood
from discopt.protocols import Neighborhood, Objective, YieldsMoves


def checked_neighborhood(given: YieldsMoves) -> Neighborhood:
    """A converter, whose signature makes type checkers look at what `moves` yields."""
    check_methods("neighborhood", given, "moves")
    return given


def default_coordinates() -> CoordinateNeighborhood:
    return CoordinateNeighborhood(is_default=True)


def default_doubling() -> DoublingNeighborhood:
    return DoublingNeighborhood(is_default=True)


def fitted(neighborhood: Neighborhood, objective: Objective) -> Neighborhood:
    """The neighbourhood to search. Raises `UnsupportedObjectiveError` if it does not suit."""
    if getattr(neighborhood, "is_default", False) and names_its_moves(objective):
        neighborhood = usual(objective)
    validate(neighborhood, objective)
    return fitted_alone(neighborhood, objective)


def names_its_moves(objective: Objective) -> bool:
    """Whether the objective, or a domain other than the plain box, says which moves suit it."""
    is_plain_box = trusted_method(objective.domain, "as_box", "neighborhoods") is not None
    return not is_plain_box or _own_choice(objective) is not None


def usual(objective: Objective) -> Neighborhood:
    """The objective's own neighbourhoods, or else those of its domain that it prices, or all."""
    named = named_neighborhoods(objective)
    # Under constraints, the priced kinds may be the very ones that seldom stay feasible.
    if _own_choice(objective) is None and constrained_form(objective) is None:
        named = tuple(each for each in named if is_priced(each, objective)) or named
    return named[0] if len(named) == 1 else MixedNeighborhood(named)


def named_neighborhoods(objective: Objective) -> tuple[Neighborhood, ...]:
    own = _own_choice(objective)
    source = objective.domain if own is None else own
    what = f"{type(source).__name__}.neighborhoods()"
    return checked_parts(what, source.neighborhoods(), "moves")


def _own_choice(objective: Objective) -> SupportsNeighborhoods | None:
    """A class that offers its constraints leaves the choice of moves to the f within them."""
    own = capability(objective, SupportsNeighborhoods)
    return capability(constrained_form(objective), SupportsNeighborhoods) if own is None else own


def is_priced(neighborhood: Neighborhood, objective: Objective) -> bool:
    """Whether the objective has a delta for a sample of this neighbourhood's moves."""
    pricing, domain, rng = Pricing(objective), objective.domain, np.random.default_rng(0)
    if not pricing.delta_names:
        return False
    validate(neighborhood, objective)
    move = random_move(fitted_alone(neighborhood, objective), domain, domain.random_point(rng), rng)
    return move is not None and pricing.delta_for(type(move)) is not None
