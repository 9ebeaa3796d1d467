"""Discrete local and global search: five protocols, one driver, and answers with proofs."""

from typing import TYPE_CHECKING

# The one list of the public names. Type checkers read it as it stands. At run time it is read as
# text, and each name is imported when it is first used.
if TYPE_CHECKING:
    from discopt import capabilities as capabilities
    from discopt import presets as presets
    from discopt._compiler.marks import compiled as compiled
    from discopt.api import maximize as maximize
    from discopt.api import minimize as minimize
    from discopt.box import IntegerBox as IntegerBox
    from discopt.box import Move as Move
    from discopt.box import Point as Point
    from discopt.certificates.branch_and_bound import BranchAndBound as BranchAndBound
    from discopt.certificates.chain import CertificateChain as CertificateChain
    from discopt.certificates.cycles import CycleCuts as CycleCuts
    from discopt.certificates.dual import DualBound as DualBound
    from discopt.certificates.enumeration import Enumeration as Enumeration
    from discopt.certificates.highs_tree import HighsTree as HighsTree
    from discopt.certificates.linear import LinearBound as LinearBound
    from discopt.certificates.lines import LineEnumeration as LineEnumeration
    from discopt.certificates.propagation import Propagation as Propagation
    from discopt.certificates.reformulated import ReformulatedCertificate as ReformulatedCertificate
    from discopt.certificates.sc1 import SC1Certificate as SC1Certificate
    from discopt.certificates.share import TimeShare as TimeShare
    from discopt.domains.permutations import Permutations as Permutations
    from discopt.domains.subsets import Subsets as Subsets
    from discopt.driver import GlobalDriver as GlobalDriver
    from discopt.errors import CompileError as CompileError
    from discopt.errors import ContractError as ContractError
    from discopt.errors import FormatError as FormatError
    from discopt.errors import InterpretedWarning as InterpretedWarning
    from discopt.errors import ModelWarning as ModelWarning
    from discopt.errors import PrecisionWarning as PrecisionWarning
    from discopt.errors import UnsupportedObjectiveError as UnsupportedObjectiveError
    from discopt.escapes.chain import EscapeChain as EscapeChain
    from discopt.escapes.fr import FrEscape as FrEscape
    from discopt.escapes.fr import auxiliary_function as auxiliary_function
    from discopt.escapes.kick import KickEscape as KickEscape
    from discopt.escapes.lattice import LatticeEscape as LatticeEscape
    from discopt.escapes.portfolio import EscapePortfolio as EscapePortfolio
    from discopt.escapes.recombination import RecombinationEscape as RecombinationEscape
    from discopt.escapes.relaxation import RelaxationEscape as RelaxationEscape
    from discopt.escapes.restart import RestartEscape as RestartEscape
    from discopt.escapes.subproblem import SubproblemEscape as SubproblemEscape
    from discopt.formats.problem import Problem as Problem
    from discopt.formats.reading import FORMATS as FORMATS
    from discopt.formats.reading import read as read
    from discopt.formats.results import Autosave as Autosave
    from discopt.formats.results import load_result as load_result
    from discopt.formats.results import save_result as save_result
    from discopt.formats.solutions import read_solution as read_solution
    from discopt.formats.solutions import write_solution as write_solution
    from discopt.formats.writing import write as write
    from discopt.modeling.arrays import ExpressionArray as ExpressionArray
    from discopt.modeling.arrays import binaries as binaries
    from discopt.modeling.arrays import integers as integers
    from discopt.modeling.expression import Expression as Expression
    from discopt.modeling.expression import binary as binary
    from discopt.modeling.expression import integer as integer
    from discopt.modeling.expression import spin as spin
    from discopt.moves import InPlaceMove as InPlaceMove
    from discopt.moves import Insert as Insert
    from discopt.moves import Reverse as Reverse
    from discopt.moves import Swap as Swap
    from discopt.neighborhoods.coordinate import CoordinateNeighborhood as CoordinateNeighborhood
    from discopt.neighborhoods.doubling import DoublingNeighborhood as DoublingNeighborhood
    from discopt.neighborhoods.insert import InsertNeighborhood as InsertNeighborhood
    from discopt.neighborhoods.mixed import MixedNeighborhood as MixedNeighborhood
    from discopt.neighborhoods.pair import PairNeighborhood as PairNeighborhood
    from discopt.neighborhoods.repair import RepairNeighborhood as RepairNeighborhood
    from discopt.neighborhoods.reverse import ReverseNeighborhood as ReverseNeighborhood
    from discopt.neighborhoods.swap import SwapNeighborhood as SwapNeighborhood
    from discopt.neighborhoods.unit import UnitNeighborhood as UnitNeighborhood
    from discopt.nested import NestedRun as NestedRun
    from discopt.objectives.conditions import alpha as alpha
    from discopt.objectives.conditions import nc1_violations as nc1_violations
    from discopt.objectives.constrained import ConstrainedObjective as ConstrainedObjective
    from discopt.objectives.constructors import ising as ising
    from discopt.objectives.constructors import least_squares as least_squares
    from discopt.objectives.constructors import max_cut as max_cut
    from discopt.objectives.constructors import qubo as qubo
    from discopt.objectives.function import FunctionObjective as FunctionObjective
    from discopt.objectives.function import VectorizedObjective as VectorizedObjective
    from discopt.objectives.polynomial import PolynomialObjective as PolynomialObjective
    from discopt.objectives.popi import POPIObjective as POPIObjective
    from discopt.plotting import plot_convergence as plot_convergence
    from discopt.protocols import Domain as Domain
    from discopt.protocols import EscapeFunction as EscapeFunction
    from discopt.protocols import LocalSearch as LocalSearch
    from discopt.protocols import Neighborhood as Neighborhood
    from discopt.protocols import Objective as Objective
    from discopt.protocols import OptimalityCertificate as OptimalityCertificate
    from discopt.protocols import Proposal as Proposal
    from discopt.protocols import Reformulation as Reformulation
    from discopt.protocols import Restatement as Restatement
    from discopt.reformulations.chain import ReformulationChain as ReformulationChain
    from discopt.reformulations.one_hot import OneHotChoices as OneHotChoices
    from discopt.reformulations.penalties import PenaltyRecovery as PenaltyRecovery
    from discopt.reformulations.slack import SlackVariables as SlackVariables
    from discopt.reformulations.spin_core import SpinCore as SpinCore
    from discopt.result import Event as Event
    from discopt.result import Progress as Progress
    from discopt.result import Result as Result
    from discopt.result import Step as Step
    from discopt.result import StopReason as StopReason
    from discopt.run import Run as Run
    from discopt.run import RunStopped as RunStopped
    from discopt.searches.acceptance import Acceptance as Acceptance
    from discopt.searches.acceptance import LateAcceptance as LateAcceptance
    from discopt.searches.acceptance import Metropolis as Metropolis
    from discopt.searches.acceptance import Offer as Offer
    from discopt.searches.acceptance import ThresholdAcceptance as ThresholdAcceptance
    from discopt.searches.adaptive import AdaptivePortfolio as AdaptivePortfolio
    from discopt.searches.annealing import Annealing as Annealing
    from discopt.searches.clusters import ClusterSearch as ClusterSearch
    from discopt.searches.cooling import Cooling as Cooling
    from discopt.searches.cooling import GeometricCooling as GeometricCooling
    from discopt.searches.cooling import LinearCooling as LinearCooling
    from discopt.searches.counts import CountAnnealing as CountAnnealing
    from discopt.searches.covariance import CovarianceSearch as CovarianceSearch
    from discopt.searches.diving import Diving as Diving
    from discopt.searches.first_improvement import FirstImprovement as FirstImprovement
    from discopt.searches.lns import LargeNeighborhoodSearch as LargeNeighborhoodSearch
    from discopt.searches.nc1 import NC1Descent as NC1Descent
    from discopt.searches.one_hot import OneHotSearch as OneHotSearch
    from discopt.searches.penalties import PenaltySearch as PenaltySearch
    from discopt.searches.portfolio import Portfolio as Portfolio
    from discopt.searches.reformulated import ReformulatedSearch as ReformulatedSearch
    from discopt.searches.repair import RepairAnnealing as RepairAnnealing
    from discopt.searches.slack import SlackSearch as SlackSearch
    from discopt.searches.steepest import SteepestDescent as SteepestDescent
    from discopt.searches.surrogate import SurrogateSearch as SurrogateSearch
    from discopt.searches.sweeps import SweepAnnealing as SweepAnnealing
    from discopt.searches.tabu import TabuSearch as TabuSearch
    from discopt.searches.tabu_attributes import TabuAttribute as TabuAttribute
    from discopt.searches.tabu_attributes import TabuValues as TabuValues
    from discopt.searches.tabu_attributes import TabuVariables as TabuVariables
    from discopt.searches.two_scales import TwoScaleAnnealing as TwoScaleAnnealing
    from discopt.solution import Solution as Solution
    from discopt.verdict import DualEvidence as DualEvidence
    from discopt.verdict import SC1Evidence as SC1Evidence
    from discopt.verdict import Status as Status
    from discopt.verdict import Verdict as Verdict
    from discopt.verification import verify as verify
    from discopt.walk import Trial as Trial
    from discopt.walk import Walk as Walk
else:
    from discopt._support.lazy import lazy_exports

    # The solver comes with the first name, so that a later call does not wait for it.
    __all__, __getattr__ = lazy_exports(__name__, along_with="discopt.api")

    def __dir__():
        return sorted({*globals(), *__all__})
