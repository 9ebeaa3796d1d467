"""Checked by `mypy --strict`, which also fails if a line marked as an error is accepted."""

from collections.abc import Iterable, Iterator

import attrs

import discopt as do


class Shaped:
    domain = do.IntegerBox.binary(3)

    def __call__(self, point: do.Point) -> float:
        return float(point.sum())


@attrs.frozen
class Frozen(do.Objective):
    domain: do.IntegerBox

    def __call__(self, x: do.Point) -> float:
        return 0.0


class Flips(do.Neighborhood):
    def moves(self, domain: do.IntegerBox, x: do.Point) -> Iterator[do.Move]:
        yield do.Move((0,), (1 - int(x[0]),))


class Louder(do.Annealing):
    def search(self, objective: do.Objective, start: do.Point, run: do.Run) -> do.Point:
        return super().search(objective, start, run)


class Unsure:
    def check(self, f: do.Objective, x: do.Point, run: do.Run) -> do.Verdict:
        return do.Verdict()


class Again(do.EscapeFunction):
    def proposals(self, objective: do.Objective, x: do.Point, run: do.Run) -> Iterable[do.Proposal]:
        return [do.Proposal(objective, x)]


class NoRun:
    def search(self, objective: do.Objective, start: do.Point) -> do.Point:
        return start


class YesOrNo:
    def check(self, objective: do.Objective, x: do.Point, run: do.Run) -> bool:
        return True


class NoDomain:
    def __call__(self, x: do.Point) -> float:
        return 0.0


class Points:
    def moves(self, domain: do.IntegerBox, x: do.Point) -> list[do.Point]:
        return [x]


driver = do.GlobalDriver(
    Louder(Flips()), do.CertificateChain([Unsure(), do.Enumeration()]), Again()
)
value: float = driver.minimize(Shaped()).fun + driver.maximize(Frozen(Shaped.domain)).fun
do.minimize(lambda x: float(x @ x), bounds=[(0, 6)] * 3, observers=[print])
do.minimize(sum((2 * do.binary(name) ** 2 for name in "ab"), do.Expression()) - 1)

do.GlobalDriver(NoRun())  # type: ignore[arg-type]
do.GlobalDriver(Louder(), YesOrNo())  # type: ignore[arg-type]
do.GlobalDriver(Louder(), escape=Flips())  # type: ignore[arg-type]
do.TabuSearch(Points())  # type: ignore[arg-type]
driver.minimize(NoDomain())  # type: ignore[arg-type]
