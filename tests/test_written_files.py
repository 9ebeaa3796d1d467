"""The LP and PIP files that we write mean the same to Gurobi, SCIP, HiGHS and ourselves."""

import itertools
import string

import numpy as np
import pytest
from tool_models import gurobi_optimum, scip_optimum

import discopt as do

AWKWARD_NAMES = [
    *["e1", "E12", "e", "e3x", "inf", "Infinity", "inflow", "nan", "nano"],
    *["x[1]", "x[1,2]", "x[-1]", "x[a][b]", "x[]", "[x", "größe", "λ", "变量", "a\u2212b"],
    *["a" * 255, "a" * 256, "λ" * 128, "a" * 5000, "", "a b", "a\nEnd", "\ud800", "2a", "7"],
    *["End", "free", "st", "Bounds", "bin", "subject", "Scenario", "obj", "problem"],
    *["Constant", "objconst", "quadobjvar", "nonlinobjvar", "a*\\", "\\*a"],
    *(f"a{mark}b" for mark in string.punctuation),
    *(f"{mark}b" for mark in string.punctuation),
]


def highs_optimum(path):
    """HiGHS reads products of integers but cannot solve for them, so enumerate what it read."""
    highspy = pytest.importorskip("highspy", reason="needs the test extra")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    model = highs.getModel()
    lp, hessian = model.lp_, model.hessian_
    ranges = []
    for low, high, kind in zip(lp.col_lower_, lp.col_upper_, lp.integrality_, strict=True):
        assert kind == highspy.HighsVarType.kInteger or low == high
        ranges.append(range(int(low), int(high) + 1))
    triangle = np.zeros((lp.num_col_, lp.num_col_))
    for column in range(hessian.dim_):
        for k in range(hessian.start_[column], hessian.start_[column + 1]):
            triangle[hessian.index_[k], column] = hessian.value_[k]
    products = triangle - np.diag(triangle.diagonal()) / 2
    points = map(np.array, itertools.product(*ranges))
    best = min if lp.sense_ == highspy.ObjSense.kMinimize else max
    return best(lp.offset_ + x @ lp.col_cost_ + x @ products @ x for x in points)


def our_optimum(path):
    return optimum(do.read(path))


READERS = pytest.mark.parametrize(
    ("ending", "their_optimum"),
    [
        ("lp", gurobi_optimum),
        ("lp", scip_optimum),
        ("lp", highs_optimum),
        ("lp", our_optimum),
        ("pip", scip_optimum),
        ("pip", our_optimum),
    ],
)


def points(f):
    return itertools.product(*map(range, f.domain.lower, f.domain.upper + 1))


def optimum(problem):
    best = min if problem.sense == "min" else max
    return best(map(problem.objective, points(problem.objective)))


def named_problem(names):
    terms = {(0,): 2, (1,): -3, (0, 1): 5, (0, 0): -1, (2,): 1, (): 7}
    box = do.IntegerBox([-2, 0, 0], [3, 1, 1])
    return do.Problem(do.PolynomialObjective(terms, box, names=names), "max")


@READERS
def test_a_constant_is_no_variable(tmp_path, ending, their_optimum):
    f = (do.integer("x", 0, 5) * do.integer("y", 0, 5) + 7).objective()
    do.write(do.Problem(f, "max"), path := tmp_path / f"a.{ending}")
    assert their_optimum(path) == pytest.approx(32)


@READERS
def test_no_name_changes_the_optimum(tmp_path, ending, their_optimum):
    expected = optimum(named_problem(["x", "y", "z"]))
    for name in AWKWARD_NAMES:
        for names in ([name, "y", "z"], ["y", name, "z"]):
            do.write(named_problem(names), path := tmp_path / f"a.{ending}")
            assert their_optimum(path) == pytest.approx(expected), names


@READERS
def test_random_problems_with_fixed_variables_and_empty_sections(tmp_path, ending, their_optimum):
    rng = np.random.default_rng(0)
    ranges = [(0, 1), (0, 0), (1, 1), (-3, -1), (-2, 2), (10**6, 10**6 + 1)]
    coefficients = [0, 0, 0, 1, -1, 2.5, -7, 1 / 3]
    for trial in range(60):
        n = rng.integers(1, 4)
        box = do.IntegerBox(*rng.choice(ranges, n).T)
        small = [i for i in range(n) if box.upper[i] < 10]
        keys = [(), *((i,) for i in range(n)), *itertools.combinations_with_replacement(small, 2)]
        f = do.PolynomialObjective({key: float(rng.choice(coefficients)) for key in keys}, box)
        problem = do.Problem(f, ["min", "max"][trial % 2])
        do.write(problem, path := tmp_path / f"a.{ending}")
        assert their_optimum(path) == pytest.approx(optimum(problem), abs=1e-5), path.read_text()


@pytest.mark.parametrize("ending", ["lp", "pip"])
def test_every_name_comes_back(tmp_path, ending):
    alike = [["x[1]", "x[-1]", "_x_1"], ["e1", "_e1", "_e1_1"], ["α β", "β γ", "_"]]
    for names in [*alike, *([name, "y", "z"] for name in AWKWARD_NAMES)]:
        f = named_problem(names).objective
        do.write(do.Problem(f, "max"), path := tmp_path / f"a.{ending}")
        copy = do.read(path)
        assert (copy.sense, copy.objective.names) == ("max", tuple(names))
        assert (copy.objective.domain, copy.objective.terms) == (f.domain, f.terms)


def test_names_that_every_solver_reads_are_written_as_they_are(tmp_path):
    do.write(named_problem(["größe", "x(1,2)", "energy"]), path := tmp_path / "a.lp")
    assert "+ 2 größe - 3 x(1,2) + 1 energy" in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("terms", "cause"),
    [({(0,): 1e20}, "for infinity"), ({(): -1e25}, "for infinity"), ({(0, 1): 1e16}, "HiGHS")],
)
def test_numbers_that_a_solver_cannot_hold_are_written_with_a_warning(tmp_path, terms, cause):
    f = do.PolynomialObjective(terms, do.IntegerBox.binary(2))
    with pytest.warns(do.PrecisionWarning, match=cause):
        do.write(do.Problem(f), path := tmp_path / "a.lp")
    assert do.read(path).objective.terms == terms


def test_a_constant_past_float64_is_rounded_with_a_warning(tmp_path):
    with pytest.warns(do.PrecisionWarning, match="rounded"):
        do.write(do.Problem(do.qubo([[0]], 2**60 + 1)), path := tmp_path / "a.lp")
    assert do.read(path).objective([0]) == 2**60
