"""Proofs under constraints and on sparse graphs, and bounds held against the listed values."""

from concurrent.futures import ThreadPoolExecutor

import lp_models
from constrained import ask_peer, false_claim
from report import figure, heading, row
from row_instances import diversity, entries
from scipy.optimize import LinearConstraint

import discopt as do

SECONDS = 30
PEERS = "SCIP", "Gurobi"
GRAPHS = ["t2g10", "G11", "t2g20", "t3g7", "G32"]
GRAPH_FILES = ["QPLIB_3565.lp", "QPLIB_3506.lp"]


def prove_file(entry, seconds):
    """Print the outcome, and return whether it is a proof. A false claim ends the suite."""
    result = do.read(entry.path).solve(time_limit=seconds, prove=True, seed=0)
    value = lp_models.read(entry.path).value(dict(result.named))
    assert false_claim(entry, result, value) is None, entry.name
    _show(entry.name, result)
    return result.proven


def _show(name, result):
    ending = f"{result.stop_reason}{', by HiGHS' * bool(result.trusts)}"
    bound = "none" if result.bound is None else f"{result.bound:.8g}"
    row(name, f"{result.fun:.8g}", bound, figure(result.elapsed), ending)


def _heading(title):
    heading(title, "Instance", "Value", "Bound", "Seconds", "Stopped by")


def race_proofs(library, quick):
    """`prove=True` on every file of race/, on those listed as infeasible, and on a small choice."""
    seconds = 2 if quick else SECONDS
    _heading(f"Proofs under constraints, {seconds} s")
    files = entries(library.models, "race")[: 3 if quick else None]
    print(f"\nProven: {sum([prove_file(entry, seconds) for entry in files])} of {len(files)}.")
    _heading("Infeasible models, and choosing 10 of 100")
    for entry in entries(library.models, "awkward"):
        if entry.listed is None:
            prove_file(entry, seconds)
    for entry in entries(library.models, "maxdiv"):
        if "_n100_" in entry.name:
            model = diversity(entry.path)
            rows = LinearConstraint(model.A, model.lower, model.upper)
            result = do.maximize(do.qubo(model.Q), constraints=rows, prove=True, time_limit=seconds)
            assert false_claim(entry, result, model.value(result.x)) is None
            _show(entry.name, result)


def race_proof_peers(library, quick):
    """The same files and limit, with the gap set to 0. The peers run one on each core."""
    files, seconds = (
        entries(library.models, "race")[: 3 if quick else None],
        2 if quick else SECONDS,
    )
    heading(f"Peers' proofs, {seconds} s", "Instance", *PEERS)
    with ThreadPoolExecutor(len(PEERS)) as pool:
        jobs = [[pool.submit(ask_peer, peer, e, seconds, None) for peer in PEERS] for e in files]
        for entry, answers in zip(files, jobs, strict=True):
            row(entry.name, *(_peer_cell(answer.result()) for answer in answers))
    by_peer = zip(*jobs, strict=True)
    row("Proven", *(sum(job.result().get("proven", 0) for job in column) for column in by_peer))


def _peer_cell(answer):
    if "proven" not in answer:
        return answer.get("unfit") or answer["failure"]
    return figure(answer["seconds"], not answer["proven"])


def graph_proofs(library, quick):
    seconds = 2 if quick else 60
    _heading(f"Sparse graphs, {seconds} s")
    for name in library.available(GRAPHS):
        instance, best = library.load(name)
        result = do.minimize(instance.objective(), prove=True, time_limit=seconds, seed=0)
        assert result.bound <= best <= instance.value(result.x) == result.fun
        _show(name, result)
    listed = entries(library.models, "sparse") + entries(library.folder, "qplib")
    for entry in (entry for entry in listed if entry.path.name in GRAPH_FILES):
        prove_file(entry, seconds)
