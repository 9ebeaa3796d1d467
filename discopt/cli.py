"""The `discopt` command."""

from __future__ import annotations

import argparse
import json
import logging
import os
import re
import sys
import tempfile
import uuid
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

from discopt.formats._atomic import check_writable
from discopt.formats._result_json import plain
from discopt.formats.problem import Problem
from discopt.formats.reading import FORMATS, read
from discopt.formats.results import Autosave, load_result, save_result
from discopt.formats.writing import write
from discopt.objectives.constrained import constrained_form
from discopt.plotting import plot_convergence
from discopt.result import Result, StopReason
from discopt.verification import verify

_NO_FEASIBLE_POINT = 3
_INFEASIBLE = 4
_INTERRUPTED = 130
_STATUSES = (
    f"The exit status is {_NO_FEASIBLE_POINT} if no feasible point was found, "
    f"and {_INFEASIBLE} if it is proven that there is none."
)
_MAX_ROWS_SHOWN = 20
_JSON_FIELDS = (
    "feasible violation broken x named fun bound gap proven stop_reason nfev elapsed compile_time "
    "sense trusts conflict"
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    logger, handler = logging.getLogger("discopt"), _Notices()
    logger.addHandler(handler)
    logging.getLogger("discopt.compile").setLevel("INFO" if sys.stderr.isatty() else "NOTSET")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say(f"warning: {message}")
            status: int = options.command(options)
            sys.stdout.flush()
            return status
    except BrokenPipeError:
        # The reader has gone, as `head` does; Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except (ValueError, TypeError, ImportError) as error:
        _say(f"error: {error}")
    except MemoryError:
        _say("error: out of memory")
    except KeyboardInterrupt:
        return _INTERRUPTED
    finally:
        logger.removeHandler(handler)
    return 1


class _Parser(argparse.ArgumentParser):
    def _parse_optional(self, arg_string: str) -> Any:
        # Before Python 3.14, argparse takes -1e6 for a flag.
        return None if re.match(r"-\.?\d", arg_string) else super()._parse_optional(arg_string)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"discopt: error: {message} (see `{self.prog} --help`)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="discopt", description="Discrete local and global search.")
    parser.add_argument("--version", action="version", version=metadata.version("discopt-search"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    problem = _Parser(add_help=False)
    problem.add_argument("problem", metavar="FILE", help="the problem")
    formats = f"one of {', '.join(FORMATS)}; decimal-point or decimal-comma says what 1.200 is"
    problem.add_argument("--format", metavar="F", help=formats)
    problem.add_argument("--instance", type=int, metavar="K", help="which of an OR-Library bundle")

    solve = commands.add_parser(
        "solve", parents=[problem], help="solve a problem file", epilog=_STATUSES
    )
    solve.set_defaults(command=_solve)
    solve.add_argument("--time-limit", type=float, metavar="S", help="seconds to search")
    solve.add_argument("--target", type=float, metavar="V", help="stop on reaching this value")
    solve.add_argument("--seed", type=int, metavar="N", help="seed the random numbers")
    solve.add_argument("--workers", type=int, metavar="N", help="cores to use (default 1)")
    solve.add_argument("--prove", action="store_true", help="go on until the answer is proven")
    solve.add_argument("--gap", type=float, metavar="G", help="stop at this gap: 0.01 is 1%%")
    solve.add_argument("--keep", type=int, default=1, metavar="K", help="keep the K best points")
    solve.add_argument("--output", metavar="RESULT", help="keep the best result in this JSON file")
    solve.add_argument("--start", metavar="RESULT", help="continue from a saved result")
    solve.add_argument("--json", action="store_true", help="print the result as one JSON object")

    check = commands.add_parser("check", parents=[problem], help="check a saved result")
    check.set_defaults(command=_check)
    check.add_argument("result", metavar="RESULT")

    plot = commands.add_parser("plot", help="plot a saved result's best value and bound")
    plot.set_defaults(command=_plot)
    plot.add_argument("result", metavar="RESULT")
    plot.add_argument("image", metavar="IMAGE", help="a .png, .svg or .pdf file to write")

    convert = commands.add_parser("convert", parents=[problem], help="write as LP, PIP or QPLIB")
    convert.set_defaults(command=_convert)
    convert.add_argument("output", metavar="OUTPUT", help="a .lp, .pip or .qplib file to write")
    return parser


def _solve(options: argparse.Namespace) -> int:
    problem, output = _read(options), options.output
    start = None if options.start is None else _load(options.start, problem).x
    if output is not None:
        check_writable(output)
    result = problem.solve(
        start,
        time_limit=options.time_limit,
        target=options.target,
        seed=options.seed,
        prove=options.prove,
        workers=options.workers,
        keep=options.keep,
        gap=options.gap,
        progress=True,
        observers=[] if output is None else [Autosave(output, problem.objective)],
    )
    try:
        if output is not None:
            _save(output, result, problem)
    finally:
        if options.json:
            fields = {name: plain(getattr(result, name)) for name in _JSON_FIELDS.split()}
            if options.keep > 1:
                fields["solutions"] = plain(result.solutions)
            print(json.dumps({**fields, "format": problem.format}))
        else:
            _show(_report(problem, result))
    return _exit_status(result)


def _report(problem: Problem, result: Result) -> str:
    what_was_read = f"read     {problem.format}: {problem.description}"
    # That no point is feasible must be the first thing said.
    parts = (what_was_read, str(result)) if result.feasible else (str(result), what_was_read)
    return "\n".join(parts)


def _exit_status(result: Result) -> int:
    if result.stop_reason is StopReason.INTERRUPTED:
        return _INTERRUPTED
    if result.stop_reason is StopReason.INFEASIBLE:
        return _INFEASIBLE
    return 0 if result.feasible else _NO_FEASIBLE_POINT


def _save(output: str, result: Result, problem: Problem) -> None:
    """If the file cannot be written, keep the result under another name and then raise."""
    try:
        save_result(output, result, problem.objective)
    except OSError:
        name = f"discopt-result-{uuid.uuid4().hex[:8]}.json"
        for spare in (Path(output).parent / name, Path(tempfile.gettempdir()) / name):
            with suppress(OSError):
                save_result(spare, result, problem.objective)
                _say(f"the result is in {spare} instead")
                break
        raise


def _check(options: argparse.Namespace) -> int:
    problem = _read(options)
    result = _load(options.result, problem)
    is_infeasible = result.stop_reason is StopReason.INFEASIBLE
    claim = "proof" if result.proven or is_infeasible else "bound"
    if result.evidence is not None and not verify(problem.objective, result):
        raise ValueError(f"{options.result}: the evidence does not establish the {claim}")
    if result.violation:
        _show(f"NOT FEASIBLE: x breaks {_listed(result.broken)} (by {result.violation:.6g})")
    else:
        print(f"value    {result.fun:.15g} is right")
        if constrained_form(problem.objective) is not None:
            print("x        is feasible: it meets every constraint")
    if result.runners_up:
        print(f"kept     the values of the {len(result.runners_up):,} other points are right")
    if result.proven or is_infeasible or result.bound is not None:
        _show(f"{claim}    {_standing(result, is_infeasible)}")
    return 0 if result.feasible else _NO_FEASIBLE_POINT


def _standing(result: Result, is_infeasible: bool) -> str:
    """How far the claim has been checked, given that any evidence has passed."""
    what = "that no point is feasible " * is_infeasible
    if result.evidence is not None:
        return f"{what or f'{result.bound:.15g} '}is verified in exact arithmetic"
    if result.trusts is not None:
        solver = _listed([result.trusts])
        return f"{what}is NOT checked: it rests on {solver}'s own tree search and tolerances"
    source = "it" if is_infeasible else "a tree search or an enumeration"
    return f"{what}is NOT checked: {source} leaves no evidence"


def _listed(names: Sequence[str]) -> str:
    shown = [name if name.isprintable() else repr(name) for name in names[:_MAX_ROWS_SHOWN]]
    hidden = len(names) - len(shown)
    return ", ".join(shown) + (f" and {hidden:,} more" if hidden else "")


def _plot(options: argparse.Namespace) -> int:
    os.environ["MPLBACKEND"] = "agg"
    figure = plot_convergence(load_result(options.result)).get_figure(root=True)
    assert figure is not None
    figure.savefig(options.image)
    return 0


def _convert(options: argparse.Namespace) -> int:
    write(_read(options), options.output)
    return 0


def _read(options: argparse.Namespace) -> Problem:
    problem, output = (
        read(options.problem, options.format, instance=options.instance),
        vars(options).get("output"),
    )
    if output is not None and os.path.exists(output) and os.path.samefile(output, options.problem):
        raise ValueError(f"{output} is the problem itself: choose another name for the output")
    return problem


def _load(path: str, problem: Problem) -> Result:
    result = load_result(path, problem.objective)
    if result.sense != problem.sense:
        raise ValueError(f"{path}: this result is for a different problem, of the other sense")
    return result


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say(record.getMessage())


def _show(text: str) -> None:
    """Print, with an escape for each character that the output's encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _say(message: str) -> None:
    print("discopt:", *message.splitlines(), file=sys.stderr)
