"""The exceptions."""


class Error(Exception):
    """What FQL refused. `code` is the one that the `fql` command shows, such as "constraint"."""

    def __init__(self, code: str, message: str, hint: str | None = None, text: str | None = None):
        super().__init__(code, message, hint, text)
        self.code, self.message, self.hint = code, message, hint
        self._text = text or f"error[{code}]: {message}" + (f"\n  help: {hint}" if hint else "")

    def __str__(self) -> str:
        return self._text


class CheckError(Error, TypeError):
    """A mistake that was found before anything ran."""


class UnknownNameError(CheckError, AttributeError, KeyError):
    """A name that a database or a tuple doesn't have."""


class Untranslatable(Exception):
    """Why a function has to run in Python. It never reaches the user."""


# Tracebacks and pickles then name them as users do.
Error.__module__ = CheckError.__module__ = UnknownNameError.__module__ = "fql"

_CLASSES: dict[str, type[Error]] = {
    **dict.fromkeys(["unknown-name", "unknown-attribute"], UnknownNameError),
    **dict.fromkeys(
        ["syntax", "type-mismatch", "maybe-absent", "not-enumerable", "ambiguous-join", "param"],
        CheckError,
    ),
}


def from_parts(code: str, message: str, hint: str | None = None, text: str | None = None) -> Error:
    """`text` is the error with its lines of FQL, where the user wrote those."""
    if code == "maybe-absent" and text is None and hint and "??" in hint:
        hint = "test it with `is not None` first, or give a default with `or`"
    return _CLASSES.get(code, Error)(code, message, hint, text)


def mistake(message: str, hint: str | None = None) -> Error:
    return from_parts("type-mismatch", message, hint)
