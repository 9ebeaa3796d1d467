"""The examples' classes without `compiled`, and the same on lists, which Python indexes faster."""

import discopt as do


def interpreted(objective):
    """The very same methods and data, in a class that has no decorator."""
    methods = {name: item for name, item in vars(type(objective)).items() if callable(item)}
    copy = object.__new__(type(type(objective).__name__, (do.Objective,), methods))
    vars(copy).update(vars(objective))
    return copy


class ListTour(do.Objective):
    def __init__(self, d):
        self.d, self.domain = d.tolist(), do.Permutations(len(d))

    def __call__(self, x):
        cities = x.tolist()
        return sum(self.d[cities[k - 1]][city] for k, city in enumerate(cities))

    def delta_reverse(self, x, move):
        (i, j), d, city = move, self.d, x.item
        before, first, last, after = city(i - 1), city(i), city(j), city(j + 1 - len(d))
        if before == last:
            return 0
        return d[before][last] + d[first][after] - d[before][first] - d[last][after]


class ListAssignment(do.Objective):
    """For symmetric matrices with zeros on their diagonals."""

    def __init__(self, flow, distance):
        self.f, self.d, self.domain = flow.tolist(), distance.tolist(), do.Permutations(len(flow))

    def __call__(self, x):
        sites = list(enumerate(x.tolist()))
        return sum(self.f[i][j] * self.d[p][q] for i, p in sites for j, q in sites)

    def delta_swap(self, x, move):
        (i, j), sites = move, x.tolist()
        from_i, from_j, at_i, at_j = self.f[i], self.f[j], self.d[sites[i]], self.d[sites[j]]
        change = 2 * from_i[j] * at_i[sites[j]]
        for k, site in enumerate(sites):
            change += (from_i[k] - from_j[k]) * (at_j[site] - at_i[site])
        return 2 * change
