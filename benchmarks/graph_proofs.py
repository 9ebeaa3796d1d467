"""Proofs on sparse graphs, with each bound held against the listed value."""

import lp_models
from constrained import false_claim
from report import figure, heading, row
from row_instances import entries

import discopt as do

GRAPHS = ["t2g10", "G11", "t2g20", "t3g7", "G32"]
GRAPH_FILES = ["QPLIB_3565.lp", "QPLIB_3506.lp"]


def _prove_file(entry, seconds):
    """Print the outcome, or end the suite at a false claim."""
    result = do.read(entry.path).solve(time_limit=seconds, prove=True, seed=0)
    value = lp_models.read(entry.path).value(dict(result.named))
    assert false_claim(entry, result, value) is None, entry.name
    _show(entry.name, result)


def _show(name, result):
    ending = f"{result.stop_reason}{', by HiGHS' * bool(result.trusts)}"
    bound = "none" if result.bound is None else f"{result.bound:.8g}"
    row(name, f"{result.fun:.8g}", bound, figure(result.elapsed), ending)


def graph_proofs(library, quick):
    seconds = 2 if quick else 30
    heading(f"Sparse graphs, {seconds} s", "Instance", "Value", "Bound", "Seconds", "Stopped by")
    for name in library.available(GRAPHS):
        instance, best = library.load(name)
        result = do.minimize(instance.objective(), prove=True, time_limit=seconds, seed=0)
        assert result.bound <= best <= instance.value(result.x) == result.fun
        _show(name, result)
    listed = entries(library.models, "sparse") + entries(library.folder, "qplib")
    for entry in (entry for entry in listed if entry.path.name in GRAPH_FILES):
        _prove_file(entry, seconds)
