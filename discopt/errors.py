"""The errors and warnings that discopt raises beyond the built-in ones."""


class UnsupportedObjectiveError(TypeError):
    """A part cannot handle this objective. The message names a part that can."""


class ContractError(RuntimeError):
    """A component violated its protocol, for instance with a wrong delta or a false bound."""


class FormatError(ValueError):
    """A file cannot be read. The message names the file, and the line where there is one."""


class PrecisionWarning(UserWarning):
    """Values are too large for float64 to tell neighbouring points apart."""


class ModelWarning(UserWarning):
    """A model is taken in a way that its author may not mean. The message names the way out."""


class CompileError(TypeError):
    """A compiled class has code or data that cannot be compiled. The message names the line."""


class InterpretedWarning(UserWarning):
    """A compiled objective is being searched in Python, because another part is not compiled."""
