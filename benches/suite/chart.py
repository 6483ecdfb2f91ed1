"""An SVG bar chart of the product's time beside its fastest peer's."""

from html import escape

from .results import Race, duration

_WIDTH = 800
_LABELS = 150
_LONGEST_BAR = 400
_BAR = 15
_PAIR = 2 * _BAR + 14
_TOP = 44


def svg(races: list[Race]) -> str:
    """Each pair has its own linear scale: times differ a thousandfold, and bars on a log scale would hide ratios."""
    height = _TOP + _PAIR * len(races)
    title = "Time for one run, loading included. Shorter is faster; each pair has its own scale."
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" width="{_WIDTH}" role="img"'
        ' font-family="sans-serif" font-size="12" fill="#222">',
        f"<title>{title}</title>",
        # Its own background keeps the text legible on a dark page.
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="12" y="24" font-size="14">{title}</text>',
    ]
    for index, race in enumerate(races):
        top, slowest = _TOP + _PAIR * index, max(race.seconds, race.peer_seconds)
        lines += [
            f'<text x="{_LABELS - 10}" y="{top + _BAR + 4}" text-anchor="end">{escape(race.subject)}</text>',
            _bar(top, "Tertium", race.seconds, slowest, "#1f6feb"),
            _bar(top + _BAR, race.peer, race.peer_seconds, slowest, "#a8b1bb"),
        ]
    return "\n".join([*lines, "</svg>\n"])


def _bar(top: int, engine: str, seconds: float, slowest: float, colour: str) -> str:
    length = max(1, round(_LONGEST_BAR * seconds / slowest))
    return (
        f'<rect x="{_LABELS}" y="{top}" width="{length}" height="{_BAR - 1}" fill="{colour}"/>'
        f'<text x="{_LABELS + length + 6}" y="{top + _BAR - 4}">{escape(engine)}: {duration(seconds)}</text>'
    )
