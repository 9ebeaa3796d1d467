"""Search of sparse binary quadratics that flips whole clusters."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from discopt._support import costs
from discopt._support.validation import count, has
from discopt.box import Point
from discopt.capabilities import validate
from discopt.errors import UnsupportedObjectiveError
from discopt.nested import NestedRun
from discopt.objectives.popi import POPIObjective, popi_form
from discopt.protocols import LocalSearch, Objective
from discopt.run import Run
from discopt.searches._spin_graphs import Core, contracted, energy, spin_graph
from discopt.searches.annealing import Annealing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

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
        core = run.shared_state(ClusterSearch, objective, lambda: _Landscape(objective, form, run))
        breeder = run.state(self, objective, lambda: _Breeder(core, self.brood, run))
        spins = core.spins_of(start)
        if core.form is not None:
            end = self.base.search(core, core.point_at(spins), run)
            spins = breeder.offspring(core.spins_at(end))
        return core.reported(spins)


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


class _Landscape(Core):
    """The core as an objective. The run hears of each record, so no limit can lose one."""

    def __init__(self, objective: Objective, whole: POPIObjective, run: Run) -> None:
        run.spend(0, work=costs.reducing_graph(whole.coupling.nnz + whole.domain.n))
        super().__init__(spin_graph(whole))
        self.objective, self._box, self._run = objective, whole.domain, run
        self.domain = None if self.form is None else self.form.domain
        self._record = math.inf

    def __call__(self, x: Point, /) -> float:
        spins = self.spins_at(x)
        value = energy(self.graph, spins)
        if value < self._record:
            self._record = value
            self.reported(spins)
        return value

    def as_popi(self) -> POPIObjective | None:
        return self.form

    def spins_of(self, x: Point) -> Point:
        """The core's spins at a point of the objective."""
        return self.part_of(np.append(2 * (x - self._box.lower) - 1, 1))

    def reported(self, spins: Point) -> Point:
        """The objective's best point with these spins in its core, which the run is shown."""
        whole = self.completed(spins)
        x = np.where(whole[:-1] == whole[-1], self._box.upper, self._box.lower)
        self._run.confirm(self.objective, x)
        return x


class _Breeder:
    """One worker's results that wait to be bred, and the children of the latest broods."""

    def __init__(self, core: _Landscape, brood_size: int, run: Run) -> None:
        self._core, self._brood_size, self._run = core, brood_size, run
        self._brood: list[Point] = []
        self._children: deque[Point] = deque(maxlen=_CHILDREN_KEPT)

    def offspring(self, result: Point) -> Point:
        """Take in a result, and return the best that can be made of it now."""
        self._brood.append(result)
        if len(self._brood) < self._brood_size:
            return result
        self._children.append(self._child(self._brood))
        self._brood = []
        return self._child([*self._children, *self._champion()])

    def _champion(self) -> list[Point]:
        run, core = self._run, self._core
        best = run.best_x if core.objective is run.objective else None
        return [] if best is None else [core.spins_of(best)]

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
