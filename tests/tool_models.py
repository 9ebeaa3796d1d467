"""One random model, stated in each modelling tool and written by it."""

import itertools
import math

import numpy as np
import pytest


class RandomModel:
    """Four integers under four rows, which a point drawn first always meets."""

    def __init__(self, seed, *, binary=False, products=False, constant=True):
        rng = np.random.default_rng(seed)
        self.ranges = [(0, 1)] * 4 if binary else [(0, 1), (-2, 2), (1, 3), (-4, -2)]
        self.sense, self.constant = ("min", "max")[seed % 2], int(rng.integers(-9, 10)) * constant
        weights = rng.choice([-3, -2, -1, 1, 2, 3], (5, 6)) * [1, 1, 1, 1, products, products]
        self._costs, *self._rows = weights.tolist()
        inside = [int(rng.integers(low, high + 1)) for low, high in self.ranges]
        levels = [self._form(row, inside) for row in self._rows]
        self.sides = [
            (None, levels[0] + 2),
            (levels[1] - 2, None),
            (levels[2] - 3, levels[2] + 4),
            (levels[3], levels[3]) if seed % 3 == 0 else (None, levels[3] + 5),
        ]

    def cost(self, x):
        return self._form(self._costs, x) + self.constant

    def rows(self, x):
        return [
            (low, self._form(row, x), high)
            for row, (low, high) in zip(self._rows, self.sides, strict=True)
        ]

    def comparisons(self, x):
        return [each for row in self.rows(x) for each in _compared(*row)]

    def values(self):
        points = itertools.product(*(range(low, high + 1) for low, high in self.ranges))
        return {x: self.cost(x) if all(self.comparisons(x)) else math.inf for x in points}

    def optimum(self):
        return {"min": min, "max": max}[self.sense](
            v for v in self.values().values() if v < math.inf
        )

    @staticmethod
    def _form(weights, x):
        linear = sum(weight * each for weight, each in zip(weights, x, strict=False))
        return (
            linear + weights[4] * x[0] * x[1] + weights[5] * x[2] * x[2] if weights[4] else linear
        )


def _compared(low, activity, high):
    if low == high:
        yield activity == low
        return
    if low is not None:
        yield activity >= low
    if high is not None:
        yield activity <= high


def tool(name):
    return pytest.importorskip(name, reason="needs the test extra")


def in_pyomo(model):
    pyomo = tool("pyomo.environ")
    stated = pyomo.ConcreteModel()
    stated.x = pyomo.Var(range(4), domain=pyomo.Integers, bounds=dict(enumerate(model.ranges)))
    x, sense = list(stated.x.values()), getattr(pyomo, f"{model.sense}imize")
    stated.cost, stated.rows = (
        pyomo.Objective(expr=model.cost(x), sense=sense),
        pyomo.ConstraintList(),
    )
    for row in model.rows(x):
        stated.rows.add(row)
    return stated


def in_pulp(model):
    pulp = tool("pulp")
    stated = pulp.LpProblem("model", pulp.LpMinimize if model.sense == "min" else pulp.LpMaximize)
    x = [stated.add_variable(f"x{i}", *own, "Integer") for i, own in enumerate(model.ranges)]
    stated += model.cost(x)
    for comparison in model.comparisons(x):
        stated += comparison
    return stated


def write_with_pyomo(model, path):
    in_pyomo(model).write(str(path), io_options={"symbolic_solver_labels": True})


def write_with_pulp(model, path):
    stated = in_pulp(model)
    (stated.writeLP if path.suffix == ".lp" else stated.writeMPS)(str(path))


def write_with_dimod(model, path):
    dimod = tool("dimod")
    stated = dimod.ConstrainedQuadraticModel()
    x = [
        dimod.Integer(f"x{i}", lower_bound=a, upper_bound=b)
        for i, (a, b) in enumerate(model.ranges)
    ]
    model.sense = "min"
    stated.set_objective(model.cost(x))
    for comparison in model.comparisons(x):
        stated.add_constraint(comparison, label=f"r{len(stated.constraints)}")
    path.write_text(dimod.lp.dumps(stated))


def write_with_scip(model, path):
    stated = tool("pyscipopt").Model()
    stated.hideOutput()
    kinds = ["B" if own == (0, 1) else "I" for own in model.ranges]
    x = [stated.addVar(f"x{i}", kinds[i], *own) for i, own in enumerate(model.ranges)]
    ranged = tool("pyscipopt.scip").ExprCons
    # SCIP's MPS files lose one side of a ranged row that has products.
    is_lossy = path.suffix == ".mps" and model.cost(x).degree() > 1
    rows = model.comparisons(x) if is_lossy else (ranged(f, a, b) for a, f, b in model.rows(x))
    stated.addConss(list(rows))
    cost = model.cost(x)
    if cost.degree() > 1:
        level = stated.addVar("level", lb=None)
        stated.addCons(cost <= level if model.sense == "min" else cost >= level)
        cost = level
    stated.setObjective(cost, f"{model.sense}imize")
    stated.writeProblem(str(path), verbose=False)


def write_with_gurobi(model, path):
    gurobi = tool("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0}) as env, gurobi.Model(env=env) as stated:
        kinds = ["B" if own == (0, 1) else "I" for own in model.ranges]
        x = [stated.addVar(*own, 0, kinds[i], f"x{i}") for i, own in enumerate(model.ranges)]
        for low, activity, high in model.rows(x):
            is_linear = isinstance(activity, gurobi.LinExpr)
            if is_linear and path.suffix != ".opb" and None not in (low, high):
                stated.addRange(activity, low, high)
            else:
                for comparison in _compared(low, activity, high):
                    stated.addConstr(comparison)
        if path.suffix == ".opb":
            model.sense = "min"  # Gurobi would negate the objective, and leave no trace of that.
        stated.setObjective(model.cost(x), 1 if model.sense == "min" else -1)
        stated.write(str(path))


def scip_model(path):
    model = tool("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    return model


def scip_optimum(path):
    model = scip_model(path)
    model.optimize()
    return None if model.getStatus() == "infeasible" else model.getObjVal()


def gurobi_optimum(path):
    gurobi = tool("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0}) as env, gurobi.read(str(path), env) as model:
        model.Params.MIPGap, model.Params.Threads = 0, 1
        model.optimize()
        return model.ObjVal if model.SolCount else None
