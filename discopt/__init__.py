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
from discopt.escapes.chain import EscapeChain
from discopt.escapes.fr import FrEscape, auxiliary_function
from discopt.escapes.kick import KickEscape
from discopt.escapes.recombination import RecombinationEscape
from discopt.escapes.restart import RestartEscape
from discopt.formats.problem import Problem
from discopt.formats.reading import FORMATS, read
from discopt.formats.results import Autosave, load_result, save_result
from discopt.formats.writing import write
from discopt.neighborhoods.coordinate import CoordinateNeighborhood
from discopt.neighborhoods.doubling import DoublingNeighborhood
from discopt.neighborhoods.pair import PairNeighborhood
from discopt.neighborhoods.swap import SwapNeighborhood
from discopt.neighborhoods.unit import UnitNeighborhood
from discopt.objectives.conditions import alpha, nc1_violations
from discopt.objectives.constructors import ising, least_squares, max_cut, qubo
from discopt.objectives.expression import Expression, binary, integer, spin
from discopt.objectives.function import FunctionObjective, VectorizedObjective
from discopt.objectives.polynomial import PolynomialObjective
from discopt.objectives.popi import POPIObjective
from discopt.plotting import plot_convergence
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
from discopt.searches.covariance import CovarianceSearch
from discopt.searches.first_improvement import FirstImprovement
from discopt.searches.nc1 import NC1Descent
from discopt.searches.portfolio import Portfolio
from discopt.searches.steepest import SteepestDescent
from discopt.searches.tabu import TabuSearch
from discopt.verdict import DualEvidence, SC1Evidence, Status, Verdict
from discopt.verification import verify
from discopt.walk import Trial, Walk

__all__ = [
    "FORMATS",
    "Annealing",
    "Autosave",
    "BranchAndBound",
    "CertificateChain",
    "ContractError",
    "CoordinateNeighborhood",
    "CovarianceSearch",
    "DoublingNeighborhood",
    "DualBound",
    "DualEvidence",
    "Enumeration",
    "EscapeChain",
    "EscapeFunction",
    "Event",
    "Expression",
    "FirstImprovement",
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
    "PairNeighborhood",
    "Point",
    "PolynomialObjective",
    "Portfolio",
    "PrecisionWarning",
    "Problem",
    "Progress",
    "Proposal",
    "RecombinationEscape",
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
    "SwapNeighborhood",
    "TabuSearch",
    "TimeShare",
    "Trial",
    "UnitNeighborhood",
    "UnsupportedObjectiveError",
    "VectorizedObjective",
    "Verdict",
    "Walk",
    "alpha",
    "auxiliary_function",
    "binary",
    "capabilities",
    "integer",
    "ising",
    "least_squares",
    "load_result",
    "max_cut",
    "maximize",
    "minimize",
    "nc1_violations",
    "plot_convergence",
    "presets",
    "qubo",
    "read",
    "save_result",
    "spin",
    "verify",
    "write",
]
