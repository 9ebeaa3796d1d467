"""Discrete local and global search: five protocols, one driver, and answers with proofs."""

from discopt import capabilities, presets
from discopt.api import maximize, minimize
from discopt.box import IntegerBox, Move, Point
from discopt.certificates.branch_and_bound import BranchAndBound
from discopt.certificates.chain import CertificateChain
from discopt.certificates.dual import DualBound
from discopt.certificates.enumeration import Enumeration
from discopt.certificates.sc1 import SC1Certificate
from discopt.certificates.share import TimeShare
from discopt.driver import GlobalDriver
from discopt.errors import ContractError, FormatError, PrecisionWarning, UnsupportedObjectiveError
from discopt.escapes.fr import FrEscape, auxiliary_function
from discopt.escapes.kick import KickEscape
from discopt.escapes.restart import RestartEscape
from discopt.formats import Problem, read
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.objectives.conditions import alpha, nc1_violations
from discopt.objectives.constructors import max_cut, qubo
from discopt.objectives.function import FunctionObjective
from discopt.objectives.popi import POPIObjective
from discopt.protocols import (
    EscapeFunction,
    LocalSearch,
    Neighborhood,
    Objective,
    OptimalityCertificate,
    Proposal,
)
from discopt.result import Event, Progress, Result, Step, StopReason
from discopt.run import Run, RunStopped
from discopt.searches.annealing import Annealing
from discopt.searches.nc1 import NC1Descent
from discopt.searches.steepest import SteepestDescent
from discopt.searches.tabu import TabuSearch
from discopt.verdict import DualEvidence, SC1Evidence, Status, Verdict
from discopt.verification import verify
from discopt.walk import Trial, Walk

__all__ = [
    "Annealing",
    "BranchAndBound",
    "CertificateChain",
    "ContractError",
    "CoordinateNeighborhood",
    "DualBound",
    "DualEvidence",
    "Enumeration",
    "EscapeFunction",
    "Event",
    "FormatError",
    "FrEscape",
    "FunctionObjective",
    "GlobalDriver",
    "IntegerBox",
    "KickEscape",
    "LocalSearch",
    "Move",
    "NC1Descent",
    "Neighborhood",
    "Objective",
    "OptimalityCertificate",
    "POPIObjective",
    "Point",
    "PrecisionWarning",
    "Problem",
    "Progress",
    "Proposal",
    "RestartEscape",
    "Result",
    "Run",
    "RunStopped",
    "SC1Certificate",
    "SC1Evidence",
    "Status",
    "SteepestDescent",
    "Step",
    "StopReason",
    "TabuSearch",
    "TimeShare",
    "Trial",
    "UnsupportedObjectiveError",
    "Verdict",
    "Walk",
    "alpha",
    "auxiliary_function",
    "capabilities",
    "max_cut",
    "maximize",
    "minimize",
    "nc1_violations",
    "presets",
    "qubo",
    "read",
    "verify",
]
