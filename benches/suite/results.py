"""What a benchmark run found, apart from how it is shown."""

from dataclasses import dataclass, field
from typing import Literal

Unit = Literal["×", " ms", "%"]


@dataclass
class Table:
    """Rows of text under a title."""

    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]] = field(default_factory=list)


@dataclass(frozen=True)
class Target:
    """A figure and the bound that it should keep. A figure of `None` could not be measured."""

    subject: str
    what: str
    figure: float | None
    side: Literal["at most", "at least"]
    bound: float
    unit: Unit = "×"

    @property
    def verdict(self) -> str:
        if self.figure is None:
            return "not measured"
        met = self.figure <= self.bound if self.side == "at most" else self.figure >= self.bound
        return "met" if met else "MISSED"


@dataclass(frozen=True)
class Race:
    """The product's time on a workload beside its best peer's."""

    subject: str
    seconds: float
    peer: str
    peer_seconds: float


@dataclass
class Results:
    """Everything that the report and the chart show."""

    tables: list[Table] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    races: list[Race] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Runs that failed and counts that differ. Any of these makes the exit status 1."""
    agreements: int = 0

    def table(self, title: str, *header: str) -> Table:
        self.tables.append(Table(title, header))
        return self.tables[-1]


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return numerator / denominator if numerator is not None and denominator else None


def number(value: float | None, unit: str = "") -> str:
    """Three significant digits, and never an exponent."""
    if value is None:
        return "-"
    decimals = 0 if value >= 100 else 1 if value >= 10 else 2 if value >= 1 else 3
    return f"{value:,.{decimals}f}{unit}"


def duration(seconds: float | None) -> str:
    return number(seconds * 1000, " ms") if seconds is not None and seconds < 1 else number(seconds, " s")
