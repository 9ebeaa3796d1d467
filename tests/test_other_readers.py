"""Our readers and writers against SCIP, pyqplib, Pyomo and dimod."""

import itertools

import numpy as np
import pytest
from instances import Library
from oracle import DATA, needs_data, published, small
from tool_models import scip_model

import discopt as do

scip = pytest.importorskip("pyscipopt", reason="needs the test extra")


def scip_optimum(path, fixed=None):
    model = scip_model(path)
    for variable in model.getVars():
        if variable.name in (fixed or {}):
            model.fixVar(variable, fixed[variable.name])
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


def random_points(problem, count=2):
    rng = np.random.default_rng(0)
    return [problem.objective.domain.random_point(rng) for _ in range(count)]


def solved_within(problem, best):
    result = problem.solve(max_evaluations=2 * 10**7, seed=0)
    return 0.9 * best < result.fun <= best + 1e-9


@needs_data
@pytest.mark.parametrize(("path", "best", "_"), published("lp"))
def test_public_lp_files_agree_with_scip(path, best, _):
    problem = do.read(DATA / path)
    for x in random_points(problem):
        expected = scip_optimum(DATA / path, problem.objective.named(x))
        assert problem.objective(x) == pytest.approx(expected, abs=1e-6)
    assert solved_within(problem, best)


@needs_data
@pytest.mark.parametrize(("path", "best", "_"), published("qplib"))
def test_public_qplib_files_agree_with_their_lp_copies(path, best, _):
    problem, copy = do.read(DATA / path), do.read((DATA / path).with_suffix(".lp"))
    assert problem.sense == copy.sense
    for x in random_points(problem, 10):
        assert problem.objective(x) == copy.objective(x)
    assert solved_within(problem, best)


@needs_data
@pytest.mark.parametrize("name", ["QPLIB_3705", "QPLIB_5721"])
def test_public_qplib_files_agree_with_pyqplib(name):
    pyqplib = pytest.importorskip("pyqplib", reason="needs the test extra")
    path = DATA / "qplib" / f"{name}.qplib"
    problem, other = do.read(path), pyqplib.read_problem(str(path))
    for x in random_points(problem, 10):
        assert problem.objective(x) == other.obj_val(x.astype(float))


@needs_data
def test_public_edge_lists_agree_with_the_benchmarks_reader():
    library = Library(DATA)
    for name, row in library.rows.items():
        file, _, position = row["path"].partition("#")
        if row["format"] in ("rudy", "biqmac-sparse", "orlib-bqp") and position in ("", "1", "10"):
            problem = do.read(DATA / file, instance=int(position or 1))
            instance, sign = library.load(name)[0], 1 if row["sense"] == "min" else -1
            assert problem.sense == row["sense"]
            for x in random_points(problem):
                assert sign * problem.objective(x) == instance.value(x), name


@needs_data
@pytest.mark.parametrize(
    ("path", "_", "__"), published("lp+constraints", "pip+constraints", "qplib+constraints")
)
def test_public_files_with_constraints_have_rows(path, _, __):
    assert do.read(DATA / path).objective.rows.count


def formula(u, v, b, degree=2):
    return 1.5 * u**degree - 2 * u * v + 3 * v * b - v + 0.25 * b + 4


def assert_reads_as(path, names, sense, function):
    problem = do.read(path)
    f = problem.objective
    assert (problem.sense, set(f.names)) == (sense, set(names))
    points = [
        f.named(x) for x in itertools.product(*map(range, f.domain.lower, f.domain.upper + 1))
    ]
    seen = {tuple(point[name] for name in names): f(list(point.values())) for point in points}
    assert seen == {x: function(*x) for x in itertools.product(range(-2, 4), range(5), range(2))}


@pytest.mark.parametrize(("ending", "degree"), [("lp", 2), ("pip", 2), ("pip", 5)])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_files_that_scip_writes(tmp_path, ending, degree, sense):
    model = scip.Model()
    u, v = model.addVar("u[1]", "I", -2, 3), model.addVar("v", "I", 0, 9)
    value, level = formula(u, v, model.addVar("b", "B"), degree), model.addVar("z", lb=None)
    model.addCons(value <= level if sense == "min" else value >= level)
    model.addCons(2 * v <= 9)
    model.setObjective(2 * level + u + 7, f"{sense}imize")
    model.writeProblem(str(path := tmp_path / f"model.{ending}"), verbose=False)
    assert_reads_as(path, ["u[1]", "v", "b"], sense, lambda *x: 2 * formula(*x, degree) + x[0] + 7)


def test_files_that_pyomo_writes(tmp_path):
    pyomo = pytest.importorskip("pyomo.environ", reason="needs the test extra")
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var([1, 2], domain=pyomo.Integers, bounds={1: (-2, 3), 2: (0, 4)})
    model.b = pyomo.Var(domain=pyomo.Binary)
    model.f = pyomo.Objective(expr=formula(model.x[1], model.x[2], model.b), sense=pyomo.maximize)
    model.write(str(path := tmp_path / "model.lp"), io_options={"symbolic_solver_labels": True})
    assert_reads_as(path, ["x(1)", "x(2)", "b"], "max", formula)


def test_files_that_dimod_writes(tmp_path):
    dimod = pytest.importorskip("dimod", reason="needs the dimod extra")
    model, u = dimod.ConstrainedQuadraticModel(), dimod.Integer("u", lower_bound=-2, upper_bound=3)
    model.set_objective(formula(u, dimod.Integer("v", upper_bound=4), dimod.Binary("b")))
    (path := tmp_path / "model.lp").write_text(dimod.lp.dumps(model))
    assert_reads_as(path, ["u", "v", "b"], "min", formula)


def assert_allows(path, names, holds):
    f = do.read(path).objective
    for x in f.domain.points():
        assert (f(x) < np.inf) == holds(*(f.named(x)[name] for name in names))


@pytest.mark.parametrize("ending", ["lp", "pip"])
def test_rows_that_scip_writes(tmp_path, ending):
    model = scip.Model()
    u, v = model.addVar("u", "I", -2, 3), model.addVar("v", "I", 0, 4)
    model.addCons((u + 2 * v <= 6) >= 1)
    model.addCons((u * v - u * u + v <= 2) >= -3)
    model.setObjective(u - v)
    model.writeProblem(str(path := tmp_path / f"model.{ending}"), verbose=False)
    assert_allows(path, "uv", lambda u, v: 1 <= u + 2 * v <= 6 and -3 <= u * v - u * u + v <= 2)


def test_rows_that_pyomo_writes(tmp_path):
    pyomo = pytest.importorskip("pyomo.environ", reason="needs the test extra")
    model = pyomo.ConcreteModel()
    model.u = u = pyomo.Var(domain=pyomo.Integers, bounds=(-2, 3))
    model.v = v = pyomo.Var(domain=pyomo.Integers, bounds=(0, 4))
    model.f = pyomo.Objective(expr=u - v + 3)
    model.ranged = pyomo.Constraint(expr=(1, u + 2 * v, 6))
    model.product = pyomo.Constraint(expr=u * v - u * u + v <= 2)
    model.write(str(path := tmp_path / "model.lp"), io_options={"symbolic_solver_labels": True})
    assert_allows(path, "uv", lambda u, v: 1 <= u + 2 * v <= 6 and u * v - u * u + v <= 2)


def test_rows_that_gurobi_writes(tmp_path):
    gurobi = pytest.importorskip("gurobipy", reason="needs the test extra")
    with gurobi.Env(params={"OutputFlag": 0}) as env, gurobi.Model(env=env) as model:
        u, v = model.addVar(-2, 3, 1, "I", "u"), model.addVar(0, 4, -1, "I", "v")
        model.addConstr(u + 2 * v >= 1, "row[0,1]")
        model.addConstr(u * v - u * u + v <= 2)
        model.addConstr(u + v <= 4).Lazy = 1
        model.addConstr(0 * u <= 1)
        model.write(str(path := tmp_path / "model.lp"))
    assert_allows(path, "uv", lambda u, v: u + 2 * v >= 1 and u * v - u * u + v <= 2 and u + v <= 4)


def test_matrix_market_files_that_scipy_writes(tmp_path):
    from scipy import io, sparse

    Q = np.random.default_rng(0).integers(-9, 10, (4, 4))
    for matrix in (Q, Q + Q.T, Q / 4):
        for kind in (np.array, sparse.coo_array):
            io.mmwrite(path := tmp_path / "q.mtx", kind(matrix), comment="a comment")
            f = do.read(path).objective
            for x in map(np.array, itertools.product((0, 1), repeat=4)):
                assert f(x) == x @ matrix @ x


@pytest.mark.parametrize("seed", range(12))
def test_scip_reads_our_files_to_the_same_optimum(tmp_path, seed):
    problem, sense = small(seed, n=4, scale=0.1), ["min", "max"][seed % 2]
    path = tmp_path / ("a.pip" if problem.f.b else "a.lp")
    do.write(do.Problem(problem.f, sense), path)
    optimum = {"min": min, "max": max}[sense](problem.values.values())
    assert scip_optimum(path) == pytest.approx(float(optimum), abs=1e-5)


@pytest.mark.parametrize(("name", "degree"), [("a.lp", 2), ("a.pip.gz", 3)])
def test_our_files_keep_sense_constant_names_and_order(tmp_path, name, degree):
    variables = do.integer("z[1,2]", -2, 3), do.spin("größe"), do.binary("e1"), do.binary("unused")
    product = variables[0] * variables[1] * (variables[2] if degree > 2 else 1)
    f = (formula(*variables[:3], degree) + product).objective(variables)
    do.write(do.Problem(f, "max"), tmp_path / name)
    copy = do.read(tmp_path / name)
    assert (copy.sense, copy.objective.names, copy.objective.domain) == ("max", f.names, f.domain)
    for x in itertools.product(*map(range, f.domain.lower, f.domain.upper + 1)):
        assert copy.objective(x) == f(x)
