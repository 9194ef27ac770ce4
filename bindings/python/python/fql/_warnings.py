"""Warnings, which are reported at the user's line."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class FQLWarning(UserWarning):
    """Doubtful FQL text, or data that changed on its way in or out. `code` names the kind."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(code, text)
        self.code = code
        self._text = text

    def __str__(self) -> str:
        return self._text


FQLWarning.__module__ = "fql"


def warn(code: str, text: str) -> None:
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1

    warnings.warn(FQLWarning(code, text), stacklevel=level)


def warn_of_data(message: str, hint: str) -> None:
    warn("data", f"warning[data]: {message}\n  help: {hint}")
