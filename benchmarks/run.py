"""Run benchmark suites and print their tables: `python benchmarks/run.py --data FOLDER`."""

import argparse
import os
import sys

# Every solver gets one thread, and the libraries read this as they load.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(os.path.join(os.path.dirname(__file__), os.pardir, "examples"))

import blackbox
import classes
import constrained
import curves
import penalties
import proofs
import reads
import row_proofs
import scaling
import speed
from instances import Library

SUITES = {
    suite.__name__: suite
    for suite in (
        *(speed.binary, speed.hard, speed.integer, speed.polynomial, curves.curves),
        *(penalties.penalties, penalties.valleys, speed.clusters, scaling.keeping),
        *(blackbox.blackbox, blackbox.dear, proofs.proofs, proofs.reach, proofs.bounds),
        *(classes.moves, classes.classes),
        *(scaling.scale, scaling.workers, scaling.overhead),
        *(constrained.race, constrained.race_peers, constrained.structured_rows),
        *(row_proofs.graph_proofs, row_proofs.race_proofs, row_proofs.race_proof_peers),
        reads.sampler,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}; default all"
    )
    parser.add_argument("--data", metavar="FOLDER", help="public instances, with an INDEX.tsv")
    parser.add_argument("--models", metavar="FOLDER", help="tours and the like, indexed likewise")
    parser.add_argument("--quick", action="store_true", help="fewer instances, seeds and seconds")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    for name in options.suites or SUITES:
        SUITES[name](Library(options.data, options.models), options.quick)
