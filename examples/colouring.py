"""Graph colouring with k colours: x[v] is the colour of node v, and 0 conflicts is a colouring."""

import numpy as np
from numpy.typing import NDArray

import discopt as do

Table = NDArray[np.int64]


@do.compiled
class Colouring(do.Objective):
    """The number of edges whose ends have one colour, given a symmetric matrix of 0 and 1."""

    def __init__(self, adjacent: Table, colours: int) -> None:
        self.adjacent, self.colours = adjacent, colours
        self.domain = do.IntegerBox([0] * len(adjacent), [colours - 1] * len(adjacent))

    def __call__(self, x: do.Point) -> float:
        conflicts = 0
        for node in range(len(x)):
            conflicts += self.adjacent[node][x == x[node]].sum()
        return conflicts // 2

    def make_state(self, x: do.Point) -> Table:
        """How many neighbours of each colour each node has."""
        table = np.zeros((self.colours, len(x)), np.int64)
        for node in range(len(x)):
            for other in range(len(x)):
                table[x[node], other] += self.adjacent[node, other]
        return table

    def delta(self, x: do.Point, move: do.Move, table: Table) -> float:
        """The box's own moves recolour one node."""
        (node,), (colour,) = move
        return float(table[colour, node] - table[x[node], node])

    def update(self, x: do.Point, move: do.Move, table: Table) -> None:
        """Called just before the move is made."""
        (node,), (colour,) = move
        for other in range(len(x)):
            table[x[node], other] -= self.adjacent[node, other]
            table[colour, other] += self.adjacent[node, other]


def random_instance(n: int, seed: int) -> Colouring:
    half = np.triu(np.random.default_rng(seed).random((n, n)) < 0.5, 1).astype(np.int64)
    return Colouring(half + half.T, colours=4 + n // 8)


if __name__ == "__main__":
    print(do.minimize(random_instance(100, seed=0), target=0, time_limit=1))
