"""Models and solutions that pass between discopt and other tools, as those really write them."""

import highspy
import numpy as np
import pytest
import tool_models as tools
from tool_models import RandomModel, scip_model, tool

import discopt as do
from discopt.cli import main

LINEAR, PRODUCTS, BINARY = {}, {"products": True}, {"binary": True}
FILES = [
    (tools.write_with_pyomo, "lp", PRODUCTS),
    (tools.write_with_pyomo, "mps", PRODUCTS),
    (tools.write_with_pyomo, "mps", LINEAR),
    # PuLP writes no constant.
    (tools.write_with_pulp, "lp", {"constant": False}),
    (tools.write_with_pulp, "mps", {"constant": False}),
    (tools.write_with_dimod, "lp", PRODUCTS),
    (tools.write_with_scip, "lp", PRODUCTS),
    (tools.write_with_scip, "pip", PRODUCTS),
    (tools.write_with_scip, "mps", PRODUCTS),
    (tools.write_with_scip, "mps", LINEAR),
    (tools.write_with_scip, "opb", BINARY),
    (tools.write_with_gurobi, "lp", PRODUCTS),
    (tools.write_with_gurobi, "mps", PRODUCTS),
    (tools.write_with_gurobi, "lp", LINEAR),
    (tools.write_with_gurobi, "mps", LINEAR),
    (tools.write_with_gurobi, "opb", BINARY),
]


def each_file(files):
    ids = [
        f"{write.__name__.split('_')[-1]}-{ending}-{'-'.join(kind)}"
        for write, ending, kind in files
    ]
    return pytest.mark.parametrize(("write", "ending", "kind"), files, ids=ids)


def best_point(problem):
    f, sign = problem.objective, 1 if problem.sense == "min" else -1
    return min((x for x in f.domain.points() if f(x) < np.inf), key=lambda x: sign * f(x))


@each_file(FILES)
def test_their_files_have_the_models_value_at_every_point(tmp_path, write, ending, kind):
    for seed in range(6):
        model, path = RandomModel(seed, **kind), tmp_path / f"model.{ending}"
        write(model, path)
        problem = do.read(path)
        f, names = problem.objective, problem.objective.unconstrained.names
        found = {tuple(x[np.argsort(names)].tolist()): float(f(x)) for x in f.domain.points()}
        assert (problem.sense, found) == (model.sense, model.values())


# SCIP cannot read a square as Pyomo spaces it in an LP file.
@each_file(FILES[1:])
def test_scip_accepts_our_solution_and_we_accept_its(tmp_path, write, ending, kind):
    # Only we read the sense from PuLP's comment, and only we know Gurobi's constant in OPB.
    for seed in (0, 2) if write is tools.write_with_pulp else (0, 1):
        is_gurobis_opb = (write, ending) == (tools.write_with_gurobi, "opb")
        model = RandomModel(seed, **{**kind, **({"constant": False} if is_gurobis_opb else {})})
        write(model, path := tmp_path / f"model.{ending}")
        problem = do.read(path)
        assert_exchanges_with_scip(problem, path, model.optimum())


def assert_exchanges_with_scip(problem, path, optimum):
    ours, theirs = path.with_name("ours.sol"), path.with_name("theirs.sol")
    do.write_solution(ours, best_point(problem), problem)
    scip = scip_model(path)
    solution = scip.readSolFile(str(ours))
    assert scip.checkSol(solution, original=True)
    assert scip.getSolObjVal(solution) == pytest.approx(optimum)
    scip.optimize()
    scip.writeBestSol(str(theirs))
    assert problem.objective(do.read_solution(theirs, problem)) == optimum
    assert main(["check", str(path), str(theirs)]) == 0


def stated_here(model):
    x = [do.integer(f"x[{i}] e", *own) for i, own in enumerate(model.ranges)]
    return do.Problem(model.cost(x).objective(constraints=list(model.comparisons(x))), model.sense)


@pytest.mark.parametrize("seed", range(4))
def test_our_files_and_solutions_mean_the_same_to_scip_and_gurobi(tmp_path, seed):
    gurobi, model = tool("gurobipy"), RandomModel(seed, products=seed > 0)
    problem = stated_here(model)
    do.write(problem, tmp_path / "model.pip")
    assert_exchanges_with_scip(
        do.read(tmp_path / "model.pip"), tmp_path / "model.pip", model.optimum()
    )
    do.write(problem, path := tmp_path / "model.lp")
    for same in (problem, do.read(path)):
        assert_exchanges_with_scip(same, path, model.optimum())
    with gurobi.Env(params={"OutputFlag": 0}) as env, gurobi.read(str(path), env) as solver:
        solver.read(str(tmp_path / "ours.sol"))
        solver.update()
        assert [v.Start for v in solver.getVars()] == best_point(problem).tolist()
        solver.optimize()
        assert solver.ObjVal == pytest.approx(model.optimum())
        for name in ("gurobi.sol", "gurobi.mst"):
            solver.write(str(tmp_path / name))
            assert problem.objective(do.read_solution(tmp_path / name, problem)) == model.optimum()


@pytest.mark.parametrize("style", [0, 4], ids=["raw", "sparse"])
def test_files_and_solutions_of_highs(tmp_path, style):
    model, highs = RandomModel(1), highspy.Highs()
    tools.write_with_scip(model, tmp_path / "scip.mps")
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "scip.mps"))
    highs.writeModel(str(tmp_path / "model.mps"))
    highs.run()
    highs.writeSolution(str(tmp_path / "highs.sol"), style)
    problem = do.read(tmp_path / "model.mps")
    assert problem.objective(best_point(problem)) == model.optimum()
    assert problem.objective(do.read_solution(tmp_path / "highs.sol", problem)) == model.optimum()
