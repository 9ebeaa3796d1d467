"""Time to a proof of optimality, beside Gurobi and SCIP, and bounds where there is no proof."""

import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from processes import in_new_process, peak_mb
from report import figure, heading, mean_ratio, row
from scipy import sparse

import discopt as do

TABLE = [
    *(f"wells-{n}-1" for n in (20, 30, 40)),
    *(f"ternary-{n}-1" for n in (30, 50, 60)),
    *(f"squares-{n}-1" for n in (30, 40, 60)),
    *("g05_60.0", "g05_80.0", "bqp100-1", "be100.1"),
]
SPARSE = ["t2g10", "pm1s_80.0", "t2g20"]
SMALL = ("bqp50-", "bqp100-", "be100.", "g05_60.", "g05_80.")
LARGER = ("g05_100.", "be120.", "be150.")
BEYOND = ["wells-70-1", "ternary-80-1", "bqp250-1"]
GUROBI_LICENCE = 200


def _quadratic(instance, x, total):
    entries = sparse.coo_array(instance.A)
    pairs = zip(*entries.coords, entries.data, strict=True)
    return total(0.5 * c * x[i] * x[j] for i, j, c in pairs) + total(
        c * v for c, v in zip(instance.a, x, strict=True)
    )


def gurobi(instance, cap):
    """The direct model. Own terms get one-hot values if the licence allows, or else x² does."""
    import gurobipy as gp

    n, values = len(instance.a), range(instance.lower, instance.upper + 1)
    if n > GUROBI_LICENCE:
        return None
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        model.Params.Threads, model.Params.TimeLimit, model.Params.MIPGap = 1, cap, 0
        kind = "B" if values == range(2) else "I"
        x = [model.addVar(instance.lower, instance.upper, vtype=kind) for _ in range(n)]
        if instance.b and n * (1 + len(values)) <= GUROBI_LICENCE:
            own = {1: instance.a, 2: instance.A.diagonal() / 2, **instance.b}
            coupling = instance.A - np.diag(instance.A.diagonal())
            objective = _quadratic(instance._replace(A=coupling, a=np.zeros(n)), x, gp.quicksum)
            for i in range(n):
                chosen = {w: model.addVar(vtype="B") for w in values}
                model.addConstr(gp.quicksum(chosen.values()) == 1)
                model.addConstr(gp.quicksum(w * chosen[w] for w in values) == x[i])
                objective += gp.quicksum(own[k][i] * w**k * chosen[w] for k in own for w in values)
        else:
            objective = _quadratic(instance, x, gp.quicksum)
            for i in range(n if instance.b else 0):
                square = model.addVar(0, max(w * w for w in values), vtype="I")
                model.addConstr(square == x[i] * x[i])
                objective += square * (instance.b[3][i] * x[i] + instance.b[4][i] * square)
        model.setObjective(objective)
        model.optimize()
        proven = model.Status == gp.GRB.OPTIMAL
        return model.Runtime, np.rint([v.X for v in x]) if proven else None


def scip(instance, cap):
    import pyscipopt as ps

    model = ps.Model()
    model.hideOutput()
    model.setParam("limits/time", cap)
    kind = "B" if (instance.lower, instance.upper) == (0, 1) else "I"
    x = [model.addVar(lb=instance.lower, ub=instance.upper, vtype=kind) for _ in instance.a]
    objective = _quadratic(instance, x, ps.quicksum)
    for k, coefficients in instance.b.items():
        objective += ps.quicksum(c * v**k for c, v in zip(coefficients, x, strict=True))
    level = model.addVar(lb=None)
    model.addCons(objective <= level)
    model.setObjective(level)
    model.optimize()
    proven = model.getStatus() == "optimal"
    return model.getSolvingTime(), np.rint([model.getVal(v) for v in x]) if proven else None


def ours(instance, cap, seed=0):
    began = time.perf_counter()
    result = do.minimize(instance.objective(), prove=True, time_limit=cap, seed=seed)
    seconds = time.perf_counter() - began - result.compile_time
    return seconds, result.x if result.proven else None


def _checked(outcome, instance, best, cap):
    seconds, x = outcome
    assert x is None or best is None or instance.value(x) == best, "a false proof"
    return (cap, True) if x is None else (seconds, False)


def proofs(library, quick):
    """Our figure is the mean of ten seeds, or one if it misses. The peers run one on each core."""
    cap = 2 if quick else 20
    for title, names in (("Time to proof", TABLE), ("Sparse instances", SPARSE)):
        names, ratios, capped = library.available(names[:: 3 if quick else 1]), [], False
        heading(f"{title} (s)", "Instance", "discopt", "Gurobi", "SCIP", "Ratio")
        for name in names:
            instance, best = library.load(name)
            runs = [_checked(ours(instance, cap), instance, best, cap)]
            for seed in range(1, 1 if quick or runs[0][0] > 10 else 10):
                runs.append(_checked(ours(instance, cap, seed), instance, best, cap))
            own, missed = statistics.mean(t for t, _ in runs), any(miss for _, miss in runs)
            with ProcessPoolExecutor(2) as pool:
                jobs = [pool.submit(peer, instance, cap) for peer in (gurobi, scip)]
                peers = [j.result() and _checked(j.result(), instance, best, cap) for j in jobs]
            fastest, peers_missed = min(filter(None, peers))
            ratios.append(fastest / own)
            capped |= peers_missed
            cells = (figure(*peer) if peer else "over the licence" for peer in peers)
            ratio = f"< {figure(ratios[-1])}" if missed else figure(ratios[-1], peers_missed)
            row(name, figure(own, missed), *cells, "–" if missed and peers_missed else ratio)
        if title == "Time to proof":
            mean_ratio(ratios, capped)


def reach(library, quick):
    """How large a problem can be proven: in half a minute."""
    names = [n for n in library.rows if n.startswith(SMALL if quick else SMALL + LARGER)]
    names += ["wells-30-1"] if quick else library.available(["wells-50-1", *BEYOND])
    cap = 30
    heading("Time to proof (s)", "Instance", "discopt")
    for name in names:
        instance, best = library.load(name)
        row(name, figure(*_checked(ours(instance, cap), instance, best, cap)))


def _bounded_run(library, name, limit):
    instance, best = library.load(name)
    result = do.minimize(instance.objective(), time_limit=limit, seed=0)
    assert result.bound <= best
    excess = "proven" if result.proven else f"{result.bound / best - 1:.1%}"
    return figure(result.elapsed), result.fun, result.bound, excess, figure(peak_mb())


def bounds(library, quick):
    """What a default run reports where it cannot prove."""
    columns = "Instance", "Seconds", "Value", "Bound", "Past best known", "Peak MB"
    heading("Bounds of default runs", *columns)
    limits = {"G48": 10, "G1": 10, "wells-300-1": 10, "ternary-1000-1": 10, "G55": 60}
    for name in library.available(list(limits)[: 3 if quick else None]):
        row(name, *in_new_process(_bounded_run, library, name, limits[name]))
