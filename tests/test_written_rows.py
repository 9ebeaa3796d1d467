"""Written constraints mean the same to Gurobi, SCIP, HiGHS, pyqplib and ourselves."""

import itertools
import math

import numpy as np
import pytest
from oracle import ROOT
from scipy.optimize import LinearConstraint, NonlinearConstraint
from test_written_files import AWKWARD_NAMES
from tool_models import gurobi_optimum, scip_optimum

import discopt as do
from discopt.cli import main
from discopt.constraints.rows import PolynomialRows
from discopt.objectives.constrained import ConstrainedObjective

ENDINGS = pytest.mark.parametrize("ending", ["lp", "pip", "qplib"])
UNBOUNDED = """Minimize
 obj: up - down + any + few
Subject To
 a: up + any >= -3e9
 b: any - up >= -4e9
 c: down + any <= -8e9
Bounds
 up >= -2
 -inf <= down <= 7
 any free
 few <= 4
General
 up down any few
End
"""


def highs_optimum(path):
    highspy = pytest.importorskip("highspy", reason="needs the test extra")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    is_infeasible = highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    return None if is_infeasible else highs.getObjectiveValue()


def our_optimum(path):
    return optimum(do.read(path))


def optimum(problem):
    values = [float(problem.objective(x)) for x in problem.objective.domain.points()]
    return (min if problem.sense == "min" else max)(filter(math.isfinite, values), default=None)


SOLVERS = [
    ("lp", gurobi_optimum, 2),
    ("lp", scip_optimum, 2),
    ("lp", highs_optimum, 1),
    ("pip", scip_optimum, 3),
]
READERS = pytest.mark.parametrize(
    ("ending", "their_optimum", "degree"),
    [*SOLVERS, ("lp", our_optimum, 2), ("pip", our_optimum, 3), ("qplib", our_optimum, 2)],
)


def random_problem(seed, degree):
    """Rows of every kind: one-sided, ranged, equal, free, empty and contradictory."""
    rng, n = np.random.default_rng(seed), 3
    keys = [
        key
        for size in range(degree + 1)
        for key in itertools.combinations_with_replacement(range(n), size)
    ]

    def terms(share):
        return {key: float(rng.choice([1, -1, 2.5, -3])) for key in keys if rng.random() < share}

    sides = [(-np.inf, 2), (-1.5, np.inf), (-2, 3), (1, 2.5), (0, 0), (-np.inf, np.inf)]
    rows = [terms(rng.choice([0, 0.3, 0.7])) for _ in range(rng.integers(1, 4))]
    block = PolynomialRows.from_terms(n, rows, *rng.choice(sides, len(rows)).T)
    box = do.IntegerBox([0, -2, 0], [1, 2, 3]) if seed % 3 else do.IntegerBox.binary(n)
    objective = ConstrainedObjective(do.PolynomialObjective(terms(0.7), box), block)
    return do.Problem(objective, ["min", "max"][seed % 2])


def named_problem(names):
    rows = PolynomialRows([[1, 1], [1, -1], [1, 2]], [1, -1, -np.inf], [4, 1, 9], names=names)
    f = do.PolynomialObjective({(0,): 2, (1,): 3}, do.IntegerBox([0, 0], [5, 5]))
    return do.Problem(ConstrainedObjective(f, rows), "max")


@READERS
def test_random_rows(tmp_path, ending, their_optimum, degree):
    for seed in range(40):
        problem = random_problem(seed, degree)
        do.write(problem, path := tmp_path / f"a.{ending}")
        assert their_optimum(path) == pytest.approx(optimum(problem), abs=1e-5), path.read_text()


def test_pyqplib_reads_the_same_values_and_rows(tmp_path):
    pyqplib = pytest.importorskip("pyqplib", reason="needs the test extra")
    for seed in range(40):
        f = (problem := random_problem(seed, 2)).objective
        do.write(problem, path := tmp_path / "a.qplib")
        other = pyqplib.read_problem(str(path))
        for x in f.domain.points():
            assert other.obj_val(x.astype(float)) == f.unconstrained(x)
            activity = other.cons_val(x.astype(float))
            holds = np.all((other.cons_lb <= activity) & (activity <= other.cons_ub))
            assert holds == (f(x) < math.inf), path.read_text()


@READERS
def test_no_name_of_a_row_changes_the_optimum(tmp_path, ending, their_optimum, degree):
    # Gurobi's licence takes 200 rows, and a ranged row is written as two.
    for first in range(0, len(AWKWARD_NAMES), 30):
        names = AWKWARD_NAMES[first : first + 30]
        models = [named_problem([name, "x1", name]).objective for name in names]
        f = ConstrainedObjective(models[0].unconstrained, [model.rows for model in models])
        do.write(do.Problem(f, "max"), path := tmp_path / f"a.{ending}")
        assert their_optimum(path) == pytest.approx(10), names


@ENDINGS
def test_ranged_rows_and_their_names_come_back(tmp_path, ending):
    for name in filter(None, AWKWARD_NAMES):
        rows = (problem := named_problem([name, "_a", name])).objective.rows
        do.write(problem, path := tmp_path / f"a.{ending}")
        copy = do.read(path).objective.rows
        assert copy.names == rows.names
        assert np.array_equal([copy.lower, copy.upper], [rows.lower, rows.upper])
        assert np.array_equal(copy.matrix.toarray(), rows.matrix.toarray())


def test_every_name_of_a_variable_comes_back_from_qplib(tmp_path):
    for name in AWKWARD_NAMES:
        f = do.PolynomialObjective({(0, 1): 1}, do.IntegerBox.binary(2), names=["y", name])
        do.write(do.Problem(f), path := tmp_path / "a.qplib")
        assert do.read(path).objective.names == f.names


@ENDINGS
def test_a_converted_problem_accepts_the_saved_result(tmp_path, ending):
    fixtures, path = ROOT / "tests" / "fixtures", str(tmp_path / f"a.{ending}")
    assert main(["convert", str(fixtures / "crew.lp"), path]) == 0
    assert main(["check", path, str(fixtures / "crew.v2.json")]) == 0


@ENDINGS
def test_unbounded_variables_come_back_unbounded(tmp_path, ending):
    (given := tmp_path / "given.lp").write_text(UNBOUNDED)
    do.write(do.read(given), path := tmp_path / f"a.{ending}")
    lower, upper = do.read(path).objective.stated_bounds
    assert (list(lower), list(upper)) == ([-2, -np.inf, -np.inf, 0], [np.inf, 7, np.inf, 4])


@pytest.mark.parametrize(("ending", "their_optimum", "_"), SOLVERS)
def test_solvers_find_an_optimum_beyond_our_box(tmp_path, ending, their_optimum, _):
    text = UNBOUNDED.replace("-3e9", "-30").replace("-4e9", "-40").replace("-8e9", "-1.5e9")
    (given := tmp_path / "given.lp").write_text(text)
    do.write(do.read(given), path := tmp_path / f"a.{ending}")
    assert their_optimum(path) == 1.5e9 - 65


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        (ConstrainedObjective(do.qubo([[1]]), NonlinearConstraint(sum, 0, 1)), "is a function"),
        (ConstrainedObjective(do.qubo([[1]]), [], is_unbounded=True), "stated_bounds"),
        (do.FunctionObjective(sum, do.Permutations(3)), "domain is Permutations"),
        (
            ConstrainedObjective(do.FunctionObjective(sum, do.IntegerBox.binary(1)), []),
            "only a polynomial",
        ),
    ],
)
def test_what_no_file_can_say_is_refused(tmp_path, objective, cause):
    with pytest.raises(do.UnsupportedObjectiveError, match=cause):
        do.write(do.Problem(objective), tmp_path / "a.lp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ["lp", "qplib"])
def test_a_cubic_row_needs_pip(tmp_path, ending):
    rows = PolynomialRows.from_terms(1, [{(0, 0, 0): 1}], 0, 1)
    with pytest.raises(ValueError, match="as PIP"):
        do.write(do.Problem(ConstrainedObjective(do.qubo([[1]]), rows)), tmp_path / f"a.{ending}")


def test_rows_that_solvers_cannot_hold(tmp_path):
    def write(coefficient, side):
        f = ConstrainedObjective(do.qubo([[1]]), LinearConstraint([[coefficient]], ub=side))
        do.write(do.Problem(f), tmp_path / "a.lp")

    for coefficient in (1e-12, 1e16):
        with pytest.warns(do.PrecisionWarning, match="constraint 'c1'"):
            write(coefficient, 1)
    with pytest.raises(ValueError, match="read as infinity"):
        write(1, 1e21)
