"""Public tours, assignments, flow shops and graphs, read and evaluated without discopt."""

import csv
import gzip
from pathlib import Path
from typing import NamedTuple

import numpy as np
from assignment import Assignment
from colouring import Colouring
from flow_shop import FlowShop
from tour import Tour


class Case(NamedTuple):
    """The example's class for an instance, an independent evaluation, and the listed value."""

    objective: object
    value: object
    listed: float


def load(folder, name):
    """None if the folder, laid out by its INDEX.tsv, does not hold the instance."""
    if folder is None:
        return None
    with open(Path(folder, "INDEX.tsv"), newline="") as index:
        for row in csv.DictReader(index, delimiter="\t"):
            path = Path(folder, row["path"])
            if Path(path.name.removesuffix(".gz")).stem == name and row["format"] in _READERS:
                content = path.read_bytes()
                text = (gzip.decompress(content) if path.suffix == ".gz" else content).decode()
                return _READERS[row["format"]](text, float(row["best_value"]))
    return None


def _tour(text, listed):
    numbers = text.partition("NODE_COORD_SECTION")[2].replace("EOF", "").split()
    cities = np.array(numbers, float).reshape(-1, 3)[:, 1:]
    d = (np.linalg.norm(cities[:, None] - cities, axis=2) + 0.5).astype(np.int32)
    return Case(Tour(d), lambda x: int(d[x, np.roll(x, 1)].sum()), listed)


def _assignment(text, listed):
    n, *numbers = map(int, text.split())
    flow, distance = np.reshape(numbers, (2, n, n))
    return Case(
        Assignment(flow, distance), lambda x: int((flow * distance[np.ix_(x, x)]).sum()), listed
    )


def _flow_shop(text, listed):
    rows = text.partition("processing times :")[2].strip().splitlines()
    times = np.array([row.split() for row in rows], np.int64)

    def makespan(x):
        done = np.zeros(len(x), np.int64)
        for machine in times[:, x]:
            total = machine.cumsum()
            done = total + np.maximum.accumulate(done - total + machine)
        return int(done[-1])

    return Case(FlowShop(times.T.copy()), makespan, listed)


def _graph(text, listed):
    """With one colour more than the fewest. The value is the number of conflicts."""
    edges = np.array([line.split()[1:] for line in text.splitlines() if line[:1] == "e"], int) - 1
    adjacent = np.zeros((edges.max() + 1,) * 2, np.int64)
    adjacent[*edges.T] = adjacent[*edges.T[::-1]] = 1
    objective = Colouring(adjacent, int(listed) + 1)
    return Case(objective, lambda x: int(np.triu(adjacent * (x[:, None] == x)).sum()), 0)


_READERS = {
    "tsplib": _tour,
    "qaplib": _assignment,
    "taillard-fsp": _flow_shop,
    "dimacs-col": _graph,
}
