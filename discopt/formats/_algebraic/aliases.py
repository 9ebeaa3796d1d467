"""Names that other programs can read, and the comments that keep the real ones."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Collection, Sequence

import attrs

from discopt.formats._algebraic.model import FileModel
from discopt.formats._source import Source, quote
from discopt.reformulations._substitution.model import TermConstraint

_MAX_BYTES = 255
_ALIAS_LENGTH = 40
# Besides a space, what our own reader takes for a bad byte and for a minus.
_NOT_IN_A_WORD = re.compile(r"[\s\ufffd\u2212]")
_NOTE = re.compile(r'. discopt: ((?:row )?\w+) is (".*")')


@attrs.frozen
class Naming:
    """A format's mark for a comment, and its rules for names."""

    comment: str
    allows_variable: Callable[[str], bool]
    allows_constraint: Callable[[str], bool]

    def variables(self, names: Sequence[str]) -> tuple[list[str], list[str]]:
        """A different word for each name, and a comment on each alias for the top of the file."""
        return self._written(names, self.allows_variable, "", ())

    def constraints(
        self, names: Sequence[str], reserved: Collection[str] = ()
    ) -> tuple[list[str], list[str]]:
        """The same for constraints, whose names may repeat."""
        return self._written(names, self.allows_constraint, "row ", reserved)

    def _written(
        self,
        names: Sequence[str],
        allows: Callable[[str], bool],
        prefix: str,
        reserved: Collection[str],
    ) -> tuple[list[str], list[str]]:
        taken, used = {*names, *reserved}, set(reserved)
        words, notes = [], []
        for position, name in enumerate(names, start=1):
            word = name
            if name in used or not allows(name):
                word = _alias(name)
                while word in taken:
                    word += f"_{position}"
                taken.add(word)
                notes.append(f"{self.comment} discopt: {prefix}{word} is {json.dumps(name)}")
            used.add(word)
            words.append(word)
        return words, notes

    def restore(self, model: FileModel) -> None:
        """Put back the real names, and join each ranged constraint that was written as two."""
        names = self._real_names(model.source)
        if not names:
            return
        for variable in model.variables:
            if (real := names.get(variable.name)) is not None:
                model.spelling.aliases[real], variable.name = variable.name, real
        constraints: list[TermConstraint] = []
        for constraint in model.constraints:
            if constraint.name and (real := names.get(f"row {constraint.name}")) is not None:
                model.spelling.constraints.append(constraint.name)
                constraint.name = real
            if constraints and _are_two_sides(constraints[-1], constraint):
                constraints[-1].upper = constraint.upper
            else:
                constraints.append(constraint)
        model.constraints = constraints

    def _real_names(self, source: Source) -> dict[str, str]:
        names = {}
        for number, line in source.opening_comments(self.comment):
            if note := _NOTE.fullmatch(line):
                try:
                    names[note[1]] = json.loads(note[2])
                except ValueError:
                    raise source.error(number, f"{quote(note[2])} is not a JSON string") from None
        return names


def _are_two_sides(first: TermConstraint, second: TermConstraint) -> bool:
    has_same_name = first.name is not None and first.name == second.name
    are_open = first.upper == math.inf and second.lower == -math.inf
    return has_same_name and are_open and first.terms == second.terms


def is_word(name: str) -> bool:
    if not name.isprintable() or _NOT_IN_A_WORD.search(name):
        return False
    return 0 < len(name.encode()) <= _MAX_BYTES


def _alias(name: str) -> str:
    """No keyword or number begins with an underscore."""
    words = re.findall(r"[A-Za-z0-9]+", name)
    return "_" + "_".join(words)[:_ALIAS_LENGTH]
