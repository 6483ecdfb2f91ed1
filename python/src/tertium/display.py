"""Relations and explanations, for a terminal and for a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

MOST_ROWS = 20


@dataclass
class Preview:
    """The first rows of a relation."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    total: int

    def _title(self) -> str:
        shown = f"the first {len(self.rows)} of " if self.total > len(self.rows) else ""
        return f"{self.name}: {shown}{self.total:,} row{'s' * (self.total != 1)}"

    def text(self) -> str:
        lines = [[str(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        padded = ("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n".join([self._title(), *padded])

    def html(self) -> str:
        def row(tag: str, cells: Sequence[object]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

        head, body = row("th", self.header), "".join(row("td", cells) for cells in self.rows)
        return f"<table><caption>{escape(self._title())}</caption><thead>{head}</thead><tbody>{body}</tbody></table>"


def tree(text: str) -> str:
    """Lines that fold away those indented below them."""
    lines = [(len(line) - len(line.lstrip()), escape(line.strip())) for line in text.splitlines() if line.strip()]
    parts: list[str] = []
    open_depths: list[int] = []
    for (depth, line), (next_depth, _) in zip(lines, [*lines[1:], (0, "")], strict=False):
        if next_depth > depth:
            parts.append(f'<details open><summary>{line}</summary><div style="margin-left: 1.5em">')
            open_depths.append(depth)
        else:
            parts.append(f"<div>{line}</div>")
        while open_depths and open_depths[-1] >= next_depth:
            open_depths.pop()
            parts.append("</div></details>")
    return f'<div style="font-family: monospace">{"".join(parts)}</div>'
