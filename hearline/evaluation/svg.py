"""A small canvas for plots: SVG that stands alone or inline, with no script or style sheet."""

import math
from collections.abc import Sequence
from html import escape

WIDTH = 420
"""Narrow enough for its text to stay legible on a phone."""
INK, QUIET, RULE = "#16242b", "#566770", "#dde3e6"
_COLOURS = ("#0b7468", "#d55e00", "#0072b2", "#b8508f", "#b98600", "#566770", "#56a8dd", "#6a4cc2")
"""Mostly Okabe and Ito's, which colour-blind readers can tell apart. The markers differ too."""
_MARKERS = (
    "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",
    "m-3.2-3.2h6.4v6.4h-6.4z",
    "m0-4.4 4.2 7.6h-8.4z",
    "m0-4.6 4.4 4.6-4.4 4.6-4.4-4.6z",
    "m0 4.4 4.2-7.6h-8.4z",
)
_LETTER = 6.7
"""A generous mean width, since nothing here can measure text."""
_LEGEND_LINE = 19

Point = tuple[float, float]


def colour(series: int) -> str:
    return _COLOURS[series % len(_COLOURS)]


def text_width(text: str) -> float:
    return len(text) * _LETTER


def percent_ticks(highest: float) -> list[float]:
    """Round shares from 0 up to the first that is not below `highest`."""
    reach = max(highest, 0.04) / 5
    decade = 10 ** math.floor(math.log10(reach))
    step = next(decade * each for each in (1, 2, 5, 10) if decade * each >= reach - 1e-9)
    return [at * step for at in range(math.ceil(reach * 5 / step - 1e-9) + 1)]


class Canvas:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []

    def text(
        self, at: Point, text: str, anchor: str = "middle", fill: str = QUIET, bold: bool = False
    ) -> None:
        """Centred on the height of `at`."""
        weight = ' font-weight="700"' * bold
        self._parts.append(
            f'<text x="{at[0]:.1f}" y="{at[1] + 4:.1f}" text-anchor="{anchor}" fill="{fill}"{weight}>'
            f"{escape(text)}</text>"
        )

    def line(
        self, points: Sequence[Point], stroke: str = RULE, width: float = 1, dashed: bool = False
    ) -> None:
        listed, dashes = " ".join(f"{x:.1f},{y:.1f}" for x, y in points), ' stroke-dasharray="4 4"' * dashed
        self._parts.append(
            f'<polyline points="{listed}" fill="none" stroke="{stroke}" stroke-width="{width}"{dashes}/>'
        )

    def box(self, corner: Point, width: float, height: float, series: int) -> None:
        self._parts.append(
            f'<rect x="{corner[0]:.1f}" y="{corner[1]:.1f}" width="{width:.1f}" height="{height}" rx="1.5" '
            f'fill="{colour(series)}"/>'
        )

    def marker(self, at: Point, series: int, hint: str) -> None:
        self._parts.append(
            f'<path d="M{at[0]:.1f} {at[1]:.1f}{_MARKERS[series % len(_MARKERS)]}" fill="{colour(series)}">'
            f"<title>{escape(hint)}</title></path>"
        )

    def legend(self, top: float, names: Sequence[str], boxes: bool = False) -> float:
        """Returns the height at which it ends."""
        x, y = 8.0, top + _LEGEND_LINE / 2
        for series, name in enumerate(names):
            if x > 8 and x + 18 + text_width(name) > WIDTH:
                x, y = 8.0, y + _LEGEND_LINE
            if boxes:
                self.box((x, y - 5), 11, 10, series)
            else:
                self.marker((x + 6, y), series, name)
            self.text((x + 16, y), name, "start", INK)
            x += 28 + text_width(name)
        return y + _LEGEND_LINE / 2

    def finish(self, height: float) -> str:
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height:.0f}" '
                f'width="{WIDTH * 1.25:.0f}" height="{height * 1.25:.0f}" role="img" '
                'font-family="system-ui, sans-serif" font-size="12">',
                f"<title>{escape(self._title)}</title>",
                '<rect width="100%" height="100%" fill="#fff"/>',
                *self._parts,
                "</svg>\n",
            ]
        )
