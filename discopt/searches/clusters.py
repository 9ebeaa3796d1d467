"""Search of sparse binary quadratics that flips a cluster at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import attrs

from discopt._scheduling import costs
from discopt._support.arrays import Point
from discopt._support.validation import count, has
from discopt.capabilities import validate
from discopt.objectives.popi import POPIObjective, require_popi
from discopt.protocols import LocalSearch, Objective
from discopt.reformulations._bridge import Bridge
from discopt.reformulations._spins.clusters import ClusterFlips
from discopt.reformulations._spins.graphs import spin_graph
from discopt.reformulations.spin_core import SpinCore, sparse_form
from discopt.run import Run
from discopt.searches.annealing import Annealing

__all__ = ["ClusterSearch"]

# More children and longer anneals breed better, and leave less time for new results: suite `hard`.
_CHILDREN_KEPT, _CLUSTER_ANNEALING = 8, Annealing(sweeps=500)
# The graph is reduced only once the run has lasted this many times as long as that takes, and
# these seconds. Sooner would slow suite `binary`, and later `clusters`.
_SET_UP_RATIO, _LEAST_EFFORT = 8, 0.03


@attrs.frozen
class ClusterSearch(LocalSearch):
    """Search the core of a sparse binary quadratic, and breed the results by flipping clusters.

    `SpinCore` gives the core. Neighbours that agree in all of a brood of results make a cluster,
    and the best way to flip those is a far smaller problem. Its answers are bred with the run's
    best point in the same way.

    Attributes:
        base: Searches the core. Until the run is long enough to repay finding that, it searches
            the objective itself.
        brood: How many of its results are bred together.
    """

    base: LocalSearch = attrs.field(factory=Annealing, validator=has("search"))
    brood: int = attrs.field(default=6, validator=count(2))

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a sparse quadratic of variables with two values."""
        sparse_form(objective)
        validate(self.base, objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Run the base search once, and breed its result."""
        form = sparse_form(objective)
        set_up = costs.reducing_graph(form.coupling.nnz + form.domain.n)
        if run.effort < max(_LEAST_EFFORT, _SET_UP_RATIO * set_up) or run.seconds_left < set_up:
            return self.base.search(objective, start, run)
        return run.state(self, objective, lambda: _Breeder(objective, self, run)).offspring(start)


class _Landscape:
    """A run's objective as a landscape, so that searches do not mix the run's best point in.

    Results would otherwise all be alike, and leave nothing to breed.
    """

    def __init__(self, form: POPIObjective, run: Run) -> None:
        self._form, self._run, self.domain = form, run, form.domain

    def __call__(self, x: Point, /) -> float:
        return self._run.confirm(self._form, x)

    def as_popi(self) -> POPIObjective:
        return self._form


class _Breeder:
    """One worker's results that wait to be bred, and the children of the latest broods.

    All of them are points of the core.
    """

    def __init__(self, objective: Objective, settings: ClusterSearch, run: Run) -> None:
        self._objective, self._settings, self._run = objective, settings, run
        self._bridge = Bridge(objective, SpinCore().apply(objective, run), run)
        self._core = require_popi(self._bridge.restated, "ClusterSearch", "Annealing")
        self._graph = spin_graph(self._core)
        self._landscape = _Landscape(self._core, self._bridge.nested)
        self._brood: list[Point] = []
        self._children: deque[Point] = deque(maxlen=_CHILDREN_KEPT)

    def offspring(self, start: Point) -> Point:
        """Search from `start`, and return the best that can be made of the result now."""
        bridge = self._bridge
        self._run.spend(1)
        end = self._settings.base.search(self._landscape, bridge.forward(start), bridge.nested)
        self._brood.append(end)
        if len(self._brood) == self._settings.brood:
            self._children.append(self._child(self._brood))
            self._brood = []
            end = self._child([*self._children, *self._champion()])
        return bridge.bring_back(end)

    def _champion(self) -> list[Point]:
        best = self._run.best_x if self._objective is self._run.objective else None
        return [] if best is None else [self._bridge.forward(best)]

    def _child(self, parents: Sequence[Point]) -> Point:
        """No worse than the best parent."""
        core, nested, ranked = self._core, self._bridge.nested, sorted(parents, key=self._core)
        if len(ranked) == 1:
            return ranked[0]
        flips = Bridge(core, ClusterFlips(self._graph, ranked).apply(core, nested), nested)
        unflipped = flips.forward(ranked[0])
        flips.nested.evaluate(flips.restated, unflipped)
        return flips.bring_back(_CLUSTER_ANNEALING.search(flips.restated, unflipped, flips.nested))
