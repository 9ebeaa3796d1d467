"""Substitution against enumeration, and the same rules as readers apply them."""

import math

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import discopt as do
from discopt.certificates.reformulated import ReformulatedCertificate
from discopt.constraints.rows import PolynomialRows
from discopt.objectives.constrained import ConstrainedObjective, as_model
from discopt.reformulations.substitution import Substitution

INF = math.inf


def model(terms, bounds, constraints=(), *, spins=(), **options):
    """Each constraint is (lower, terms, upper)."""
    f = do.PolynomialObjective(terms, do.IntegerBox.from_bounds(bounds), spins=spins)
    if not constraints:
        return f
    lower, sums, upper = zip(*constraints, strict=True)
    rows = PolynomialRows.from_terms(len(bounds), sums, lower, upper)
    return ConstrainedObjective(f, rows, **options)


def restate(f):
    return Substitution().apply(f, do.Run(f))


def random_model(seed):
    """Variables 2 and 3 are in few terms, so that they are often slacks or levels."""
    rng = np.random.default_rng(seed)
    lower = np.array([0, rng.integers(-1, 2), *rng.integers(-5, 2, 2)])
    upper = lower + np.array([1, rng.integers(3), *rng.choice([0, 2, 5, 8], 2)])

    def some_terms(coefficients):
        keys = [(), (0,), (1,), (0, 0), (1, 1), (0, 1), (0, 1, 1)]
        return {key: float(rng.choice(coefficients)) for key in keys if rng.random() < 0.4}

    objective, constraints = some_terms([-2, -0.5, 1, 3]), []
    sums = [some_terms([-2, -1, 1, 2, 2, 4]) for _ in range(2)]
    for i in (2, 3):
        if rng.random() < 0.6:
            objective[i,] = float(rng.choice([-2, -1, 1, 1.5]))
        for terms in rng.choice(sums, rng.choice([1, 1, 1, 2])):
            key = (i,) if rng.random() < 0.9 else (1, i)
            terms[key] = float(rng.choice([-1, -1, 1, 1, 1, 2, -2, 0.3]))
    for terms in sums:
        side = int(rng.integers(-2, 3))
        low, high = [(0, 0), (0, 0), (0, INF), (-INF, 0), (0, 2)][rng.integers(5)]
        constraints.append((side + low, terms, side + high))
    spins = [0] if rng.random() < 0.2 else []
    return model(objective, np.c_[lower, upper], constraints, spins=spins)


def assert_exact(f, restatement):
    g = restatement.objective
    assert not restatement.is_approximate
    assert g.domain.n < f.domain.n
    for x in f.domain.points():
        y = restatement.forward(x)
        assert y in g.domain
        assert f(x) == INF or g(y) <= f(x)
    for y in g.domain.points():
        x = restatement.back(y)
        assert x in f.domain
        assert g(y) == INF or f(x) <= g(y)


def test_random_models_are_restated_exactly():
    restated = [(f, restate(f)) for f in map(random_model, range(250))]
    restated = [(f, restatement) for f, restatement in restated if restatement is not None]
    assert 100 < len(restated) < 250
    for f, restatement in restated:
        assert_exact(f, restatement)


def test_a_certificate_proves_only_optima_through_it():
    certificate, proofs = ReformulatedCertificate(Substitution(), do.Enumeration()), 0
    for f in map(random_model, range(60)):
        points = sorted(f.domain.points(), key=f)
        least = f(points[0])
        if least == INF or restate(f) is None:
            continue
        for x in (points[0], points[len(points) // 8], points[-1]):
            verdict = certificate.check(f, x, do.Run(f))
            assert verdict.bound is None or verdict.bound <= least
            assert verdict.status is (do.Status.PROVEN if f(x) == least else do.Status.REFUTED)
            assert verdict.better is None or f(verdict.better) < f(x)
        proofs += 1
    assert proofs > 10


@pytest.mark.parametrize(
    ("terms", "last", "constraint", "left"),
    [
        ({(0, 2): 1}, (3, 3), (0, {(0,): 1, (1, 2): 1}, 4), 1),  # Fixed.
        ({(0,): 1}, (0, 1), (2, {(0,): 2, (1,): 4, (2,): -2}, 2), 1),  # A slack.
        ({(2,): 1}, (0, 4), (0, {(2,): 1, (0, 0): -1}, INF), 0),  # A level with room.
        ({(2,): 1}, (-4, 1), (0, {(2,): 1, (0, 1): -1}, INF), 1),  # A level with a cap.
        ({(2,): -3}, (0, 1), (0, {(2,): 1, (0, 1): -1}, 0), 1),  # A level in an equation.
    ],
)
def test_each_rule_takes_out_its_variable(terms, last, constraint, left):
    f = model(terms, [(-2, 2), (-2, 2), last], [constraint])
    restatement = restate(f)
    assert_exact(f, restatement)
    assert as_model(restatement.objective).rows.count == left


@pytest.mark.parametrize(
    ("terms", "last", "constraint"),
    [
        ({(0,): 1}, (0, 3), (2, {(0,): 3, (1,): 3, (2,): 2}, 2)),  # 2 does not divide 3.
        ({(0,): 1}, (0, 3), (1, {(0,): 2, (1,): 2, (2,): 2}, 1)),  # Nor the bound.
        ({(0,): 1}, (3, 3), (0, {(0,): 0.1, (1,): 0.1, (2,): 1}, 4)),  # It has a tolerance.
        ({(2,): 1}, (0, 4), (0, {(2,): 1, (0, 1): -1}, INF)),  # It may stop at 0.
    ],
)
def test_a_variable_stays_where_it_matters(terms, last, constraint):
    assert restate(model(terms, [(-2, 2), (-2, 2), last], [constraint])) is None


def test_a_level_may_define_another_and_all_variables_may_go():
    chain = [(0, {(2,): 1, (1,): -2}, INF), (1, {(1,): 1, (0,): -1}, INF)]
    f = model({(2,): 1}, [(2, 2), (0, 5), (0, 10)], chain)
    restatement = restate(f)
    assert_exact(f, restatement)
    assert restatement.back(restatement.objective.domain.lower).tolist() == [2, 3, 6]


def test_only_what_the_box_holds_in_full_leaves_an_unbounded_model():
    equation, bounds = [(0, {(0,): 1, (1,): 1, (2,): -1}, 0)], [(0, 3)] * 3

    def unbounded(*upper):
        stated = (np.zeros(3), np.array(upper)) if upper else None
        return model({(0, 1): -1}, bounds, equation, is_unbounded=True, stated_bounds=stated)

    assert restate(unbounded()) is None
    assert restate(unbounded(3, 3, INF)) is None
    f = unbounded(INF, 3, 3)
    restatement = restate(f)
    assert_exact(f, restatement)
    assert restatement.objective.is_unbounded
    assert restatement.objective.stated_bounds[1].tolist() == [INF, 3]


def test_rounding_is_declared_and_stops_a_proof():
    f = model({(0, 1): 0.1}, [(0, 2), (3, 3)])
    assert restate(f).is_approximate
    certificate = ReformulatedCertificate(Substitution(), do.Enumeration())
    verdict = certificate.check(f, np.array([0, 3]), do.Run(f))
    assert (verdict.status, verdict.bound) == (do.Status.UNKNOWN, None)
    assert not restate(model({(0, 1): 0.1}, [(0, 2), (4, 4)])).is_approximate
    large = [(0, {(0, 1): 2**30 + 1}, 5)]
    assert restate(model({(0,): -1}, [(0, 2), (2**30 + 1,) * 2], large)).is_approximate


def test_a_result_past_the_limits_is_not_offered():
    huge = [(0, {(0, *[1] * 40): 1}, INF)]
    assert restate(model({(0,): 1}, [(0, 2), (10**9,) * 2], huge)) is None


def test_functions_are_refused():
    f = model({(0,): 1}, [(0, 2), (1, 1)])
    under_a_function = ConstrainedObjective(f, NonlinearConstraint(sum, 0, 2))
    for other in (do.FunctionObjective(sum, f.domain), under_a_function):
        with pytest.raises(do.UnsupportedObjectiveError, match="Substitution needs"):
            Substitution().validate(other)


def test_a_solution_file_has_variables_that_stand_for_one_another(tmp_path):
    text = (
        "Min\n z\nst\n a: z - 2 w >= 1\n b: w - 0.5 x >= 0\n"
        "Bounds\n z free\n w free\n 3 <= x <= 5\nGeneral\n x\nEnd\n"
    )
    (tmp_path / "a.lp").write_text(text)
    do.write_solution(tmp_path / "a.sol", [3], do.read(tmp_path / "a.lp"))
    assert (tmp_path / "a.sol").read_text().splitlines()[2:] == ["x 3", "z 4", "w 1.5"]
