"""Datalog-style queries over data that is partly in doubt. Each row is true, false or indefinite."""

from importlib.metadata import version

from .answers import Answers, Change, Explanation, Relation, Row, Truth, Value
from .errors import Error, Inconsistent, LimitReached, ProgramError, TertiumWarning
from .program import Database, Program

__version__ = version("tertium")
__all__ = [
    "Answers",
    "Change",
    "Database",
    "Error",
    "Explanation",
    "Inconsistent",
    "LimitReached",
    "Program",
    "ProgramError",
    "Relation",
    "Row",
    "TertiumWarning",
    "Truth",
    "Value",
]
