"""A user's domain, move and rules. Both checkers fail if a line marked as an error is accepted."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

import discopt as do


class Rotate(NamedTuple):
    by: int

    def apply_in_place(self, x: do.Point) -> None:
        x[:] = np.roll(x, self.by)


@do.compiled
class Rotations(do.Neighborhood):
    def moves(self, domain: do.Permutations, x: do.Point) -> Iterator[Rotate]:
        for by in range(1, domain.n):
            yield Rotate(by)


class Cycles(do.Domain):
    def __init__(self, n: int) -> None:
        self.n = n

    def random_point(self, rng: np.random.Generator) -> do.Point:
        return np.roll(np.arange(self.n), rng.integers(self.n))

    def __contains__(self, x: do.Point) -> bool:
        return bool(((x - np.arange(self.n)) % self.n == x[0]).all())

    def neighborhoods(self) -> Sequence[do.Neighborhood]:
        return [Rotations()]


class Picks(do.Objective):
    def __init__(self, n: int) -> None:
        self.domain = do.Subsets(n, 2)

    def __call__(self, x: do.Point) -> float:
        return float(x.argmax() + self.domain.k)


@attrs.frozen
class Turns(do.Objective):
    domain: Cycles

    def __call__(self, x: do.Point) -> float:
        return float(x[0])


class Computed:
    @property
    def domain(self) -> do.IntegerBox:
        return do.IntegerBox.binary(2)

    def __call__(self, x: do.Point) -> float:
        return 0.0


class Downhill(do.Acceptance):
    def accepts(self, offer: do.Offer, rng: np.random.Generator) -> bool:
        return offer.change <= 0


class Colder(do.Annealing):
    def choose_temperatures(self, hot: float, cold: float, run: do.Run) -> tuple[float, float]:
        return hot / 2, cold / 2


def variables(f: do.Objective) -> int:
    return f.domain.n


def first_index(search: do.Annealing, f: do.Objective) -> int:
    """Code that knows only boxes and plain moves is still well typed."""
    return next(iter(search.neighborhood.moves(f.domain, f.domain.lower))).indices[0]


def drop_first(x: do.Point, rng: np.random.Generator) -> list[int]:
    return [int(value) for value in x[1:]]


def append_missing(rest: list[int], rng: np.random.Generator) -> do.Point:
    return np.array([*rest, *set(range(len(rest) + 1)) - set(rest)])


def shout(text: str, rng: np.random.Generator) -> do.Point:
    return np.array([len(text)])


mixed = do.MixedNeighborhood([Rotations(), do.ReverseNeighborhood(), do.SwapNeighborhood()])
driver = do.GlobalDriver(Colder(mixed, acceptance=Downhill()), escape=do.KickEscape(Rotations()))
driver.minimize(Picks(4))
driver.maximize(Turns(Cycles(4)))
driver.minimize(Computed(), {"a": 1})
do.minimize(lambda x: float(x[0]), bounds=do.Permutations(4))
do.minimize(do.FunctionObjective(lambda x: 0.0, Cycles(3)))
do.minimize(do.qubo({("a", "b"): 1.0}))
do.GlobalDriver(do.LargeNeighborhoodSearch([drop_first], [append_missing]))

do.Annealing(acceptance=do.LinearCooling())  # type: ignore[arg-type]
do.FunctionObjective(lambda x: 0.0, [(0, 1)])  # type: ignore[arg-type]
do.LargeNeighborhoodSearch[list[int]]([drop_first], [shout])  # type: ignore[list-item]


def moves_of_numpy_integers(rng: np.random.Generator) -> int:
    i, j = rng.integers(9), np.int64(3)
    moves = do.Swap(i, j), do.Insert(i, j), do.Reverse(i, j), do.Move((i, 2), (j, 0))
    return moves[0].i + moves[1].target + moves[2].last + moves[3].indices[0]
