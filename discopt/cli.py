"""The `discopt` command."""

from __future__ import annotations

import argparse
import json
import logging
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NoReturn

from discopt.formats import FORMATS, read
from discopt.result import StopReason

_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def _parse_optional(self, arg_string: str) -> Any:
        # Before Python 3.14, argparse takes -1e6 for a flag.
        return None if re.match(r"-\.?\d", arg_string) else super()._parse_optional(arg_string)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"discopt: error: {message} (see `{self.prog} --help`)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    if sys.stderr.isatty():
        _announce_compiling()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say(f"discopt: warning: {message}")
            status: int = options.command(options)
            sys.stdout.flush()
            return status
    except BrokenPipeError:
        # The reader has gone, as `head` does; Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say(f"discopt: error: {error.filename}: {error.strerror}")
    except (ValueError, TypeError) as error:
        _say(f"discopt: error: {error}")
    except MemoryError:
        _say("discopt: error: out of memory")
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="discopt", description="Discrete local and global search.")
    parser.add_argument("--version", action="version", version=metadata.version("discopt-search"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    solve = commands.add_parser("solve", help="solve a problem file")
    solve.set_defaults(command=_solve)
    solve.add_argument("file", metavar="FILE")
    solve.add_argument("--format", metavar="F", help=f"one of {', '.join(FORMATS)}")
    solve.add_argument("--time-limit", type=float, metavar="S", help="seconds to search")
    solve.add_argument("--target", type=float, metavar="V", help="stop on reaching this value")
    solve.add_argument("--seed", type=int, metavar="N", help="make the run repeatable")
    solve.add_argument("--prove", action="store_true", help="go on until the answer is proven")
    solve.add_argument("--json", action="store_true", help="print the result as one JSON object")
    return parser


def _solve(options: argparse.Namespace) -> int:
    problem = read(options.file, options.format)
    result = problem.solve(
        time_limit=options.time_limit, target=options.target, seed=options.seed, prove=options.prove
    )
    if options.json:
        names = (
            "fun",
            "bound",
            "gap",
            "proven",
            "stop_reason",
            "nfev",
            "elapsed",
            "compile_time",
            "sense",
        )
        fields = {name: getattr(result, name) for name in names}
        print(json.dumps({"x": result.x.tolist(), **fields, "format": problem.format}))
    else:
        print(f"read     {problem.format}: {problem.description}\n{result}")
    return _INTERRUPTED if result.stop_reason is StopReason.INTERRUPTED else 0


def _announce_compiling() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("discopt: %(message)s (first use only)"))
    logger = logging.getLogger("discopt.compile")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)


def _say(message: str) -> None:
    print(" ".join(message.splitlines()), file=sys.stderr)
