"""Search of sparse binary quadratics that flips whole clusters."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from discopt._scheduling import costs
from discopt._support.validation import count, has
from discopt.box import Point
from discopt.capabilities import validate
from discopt.errors import UnsupportedObjectiveError
from discopt.nested import NestedRun
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import LocalSearch, Objective
from discopt.reformulations._spins.graphs import Core, contracted, energy, spin_graph
from discopt.run import Run
from discopt.searches.annealing import Annealing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

__all__ = ["ClusterSearch"]


# With more neighbours than this, two good points differ in one patch that has no parts.
_MAX_MEAN_DEGREE = 12
_MAX_COUPLINGS = 4_000_000
_CHILDREN_KEPT = 8
_CLUSTER_ANNEALING = Annealing(sweeps=500)
# The graph is reduced only once the run has lasted this many times as long as that takes.
_SET_UP_RATIO = 8
_LEAST_EFFORT = 0.03


@attrs.frozen
class ClusterSearch(LocalSearch):
    """Search the core of a sparse binary quadratic, and breed the results by flipping clusters.

    The core is what is left without the variables whose best value follows from their neighbours'.
    Neighbours that agree in all of a brood of results make a cluster, and the best way to flip
    those is a far smaller problem. Its answers are bred with the run's best point in the same way.

    Attributes:
        base: Searches the core. Until the run is long enough to repay finding that, it searches
            the objective itself.
        brood: How many of its results are bred together.
    """

    base: LocalSearch = attrs.field(factory=Annealing, validator=has("search"))
    brood: int = attrs.field(default=6, validator=count(2))

    def validate(self, objective: Objective, /) -> None:
        """Refuse all but a sparse quadratic of variables with two values."""
        _form_of(objective)
        validate(self.base, objective)

    def search(self, objective: Objective, start: Point, run: Run, /) -> Point:
        """Run the base search once, and breed its result."""
        form = _form_of(objective)
        set_up = costs.reducing_graph(form.coupling.nnz + form.domain.n)
        if run.effort < max(_LEAST_EFFORT, _SET_UP_RATIO * set_up) or run.seconds_left < set_up:
            return self.base.search(objective, start, run)
        core = run.shared_state(ClusterSearch, objective, lambda: _core_of(form, run))
        breeder = run.state(self, objective, lambda: _Breeder(objective, core, self, run))
        return breeder.offspring(start)


def suits_clusters(objective: Objective) -> bool:
    """Whether `ClusterSearch` takes this objective."""
    form = popi_form(objective)
    if form is None or form.domain.widths.max() != 1:
        return False
    return bool(form.coupling.nnz <= min(_MAX_MEAN_DEGREE * form.domain.n, _MAX_COUPLINGS))


def _form_of(objective: Objective) -> POPIObjective:
    form = popi_form(objective)
    if form is None or not suits_clusters(objective):
        raise UnsupportedObjectiveError(
            f"ClusterSearch needs a binary quadratic with up to {_MAX_MEAN_DEGREE} neighbours for "
            "each variable, on average; use Annealing"
        )
    return form


def _core_of(form: POPIObjective, run: Run) -> Core:
    run.spend(0, work=costs.reducing_graph(form.coupling.nnz + form.domain.n))
    return Core(spin_graph(form))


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
    """One worker's results that wait to be bred, and the children of the latest broods."""

    def __init__(self, objective: Objective, core: Core, settings: ClusterSearch, run: Run) -> None:
        self._objective, self._core, self._settings, self._run = objective, core, settings, run
        self._brood: list[Point] = []
        self._children: deque[Point] = deque(maxlen=_CHILDREN_KEPT)
        if core.form is not None:
            self._nested = NestedRun(run, core.form, lambda x: self._shown(core.spins_at(x)))
            self._landscape = _Landscape(core.form, self._nested)

    def offspring(self, start: Point) -> Point:
        """Search from `start`, and return the best that can be made of the result now."""
        core, spins = self._core, self._spins_of(start)
        if core.form is None:
            self._run.spend(1)
            return self._shown(spins)
        end = self._settings.base.search(self._landscape, core.point_at(spins), self._nested)
        self._brood.append(core.spins_at(end))
        if len(self._brood) < self._settings.brood:
            return self._shown(self._brood[-1])
        self._children.append(self._child(self._brood))
        self._brood = []
        return self._shown(self._child([*self._children, *self._champion()]))

    def _spins_of(self, x: Point) -> Point:
        return self._core.part_of(np.append(2 * (x - self._objective.domain.lower) - 1, 1))

    def _shown(self, spins: Point) -> Point:
        """The objective's best point with these spins in its core, which the run is shown."""
        whole, box = self._core.completed(spins), self._objective.domain
        x = np.where(whole[:-1] == whole[-1], box.upper, box.lower)
        self._run.confirm(self._objective, x)
        return x

    def _champion(self) -> list[Point]:
        best = self._run.best_x if self._objective is self._run.objective else None
        return [] if best is None else [self._spins_of(best)]

    def _child(self, parents: Sequence[Point]) -> Point:
        """No worse than the best parent."""
        graph = self._core.graph
        ranked = sorted(parents, key=lambda spins: energy(graph, spins))
        if len(ranked) == 1:
            return ranked[0]
        self._run.spend(0, work=costs.contracting_graph(graph.nnz))
        smaller, clusters = contracted(graph, ranked)
        return np.asarray(ranked[0] * self._best_flips(smaller)[clusters])

    def _best_flips(self, clusters: csr_array) -> Point:
        self._run.spend(0, work=costs.reducing_graph(clusters.nnz))
        core = Core(clusters)
        spins = core.part_of(np.ones(clusters.shape[0], np.int64))
        if core.form is not None:
            nested, unflipped = NestedRun(self._run, core.form), core.point_at(spins)
            nested.evaluate(core.form, unflipped)
            spins = core.spins_at(_CLUSTER_ANNEALING.search(core.form, unflipped, nested))
        return core.completed(spins)
