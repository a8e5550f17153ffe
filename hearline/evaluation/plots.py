"""The report's plots, each as SVG text."""

from collections.abc import Mapping, Sequence

from hearline.evaluation.confidence import THRESHOLDS, Bin
from hearline.evaluation.scoring import Outcome, shares_at, wilson_interval
from hearline.evaluation.svg import INK, QUIET, WIDTH, Canvas, Point, colour, percent_ticks, text_width
from hearline.evaluation.sweeps import Errors, Sweep

_LEFT, _RIGHT, _TOP, _BOTTOM = 44, WIDTH - 20, 30, 230
_BAR, _BAR_GAP, _GROUP_GAP = 11, 3, 8
_FIFTHS = {step / 5: f"{step / 5:g}" for step in range(6)}


class _Axes(Canvas):
    """Shares upwards, against labelled places."""

    def __init__(self, title: str, across: str, labels: Mapping[float, str], up: str, highest: float) -> None:
        super().__init__(title)
        ticks = percent_ticks(highest)
        self._first, self._last, self._top = min(labels), max(labels), ticks[-1]
        self.text((4, 10), up, "start")
        for tick in ticks:
            _, y = self.place(self._first, tick)
            self.line([(_LEFT, y), (_RIGHT, y)])
            self.text((_LEFT - 8, y), f"{tick:.0%}", "end")
        self.line([(_LEFT, _BOTTOM), (_RIGHT, _BOTTOM)], QUIET)
        for value, label in labels.items():
            self.text((self.place(value, 0)[0], _BOTTOM + 14), label)
        self.text(((_LEFT + _RIGHT) / 2, _BOTTOM + 32), across)

    def place(self, value: float, share: float) -> Point:
        along = (value - self._first) / (self._last - self._first)
        return _LEFT + along * (_RIGHT - _LEFT), _BOTTOM - share / self._top * (_BOTTOM - _TOP)

    def finish_with_legend(self, names: Sequence[str]) -> str:
        return self.finish(self.legend(_BOTTOM + 46, names) + 4)


def _highest(errors: Mapping[str, Sequence[float | None]]) -> float:
    return max((each or 0 for row in errors.values() for each in row), default=0)


def _curves(sweep: Sweep, errors: Errors) -> str:
    labels = dict(zip(sweep.places, sweep.columns, strict=True))
    axes = _Axes(sweep.title, sweep.axis, labels, "error", _highest(errors))
    for series, (name, row) in enumerate(errors.items()):
        known = [(place, error) for place, error in zip(sweep.places, row, strict=True) if error is not None]
        width = 3 if (name, 0) in sweep.usual else 1.5
        axes.line([axes.place(*each) for each in known], colour(series), width)
        for place, error in known:
            axes.marker(axes.place(place, error), series, f"{name}, {labels[place]}: {error:.1%}")
    return axes.finish_with_legend(list(errors))


def _bars(sweep: Sweep, errors: Errors) -> str:
    canvas = Canvas(sweep.title)
    left = max(map(text_width, errors)) + 16
    scale = (WIDTH - left - 52) / max(_highest(errors), 0.01)
    top = y = canvas.legend(0, sweep.columns, boxes=True) + 10
    for name, row in errors.items():
        canvas.text((left - 8, y + _BAR / 2), name, "end", INK)
        for column, error in enumerate(row):
            if error is not None:
                usual = (name, column) in sweep.usual
                canvas.box((left, y), max(error * scale, 1), _BAR, column)
                end = (left + error * scale + 5, y + _BAR / 2)
                canvas.text(end, f"{error:.1%}", "start", INK if usual else QUIET, usual)
                y += _BAR + _BAR_GAP
        y += _GROUP_GAP
    canvas.line([(left, top - 4), (left, y - _GROUP_GAP)], QUIET)
    return canvas.finish(y)


def sweep_plot(sweep: Sweep, errors: Errors) -> str:
    return _curves(sweep, errors) if sweep.places else _bars(sweep, errors)


def calibration_plot(bins: Sequence[Bin]) -> str:
    axes = _Axes(
        "Calibration: the share that is right, against confidence", "confidence", _FIFTHS, "right", 1
    )
    axes.line([axes.place(0, 0), axes.place(1, 1)], QUIET, dashed=True)
    axes.line([axes.place(each.confidence, each.right) for each in bins], colour(0), 2)
    for each in bins:
        reach = wilson_interval(each.right, each.results)
        axes.line([axes.place(each.confidence, end) for end in reach], colour(0), 0.75)
        hint = f"{each.results} near {each.confidence:.2f}: {each.right:.0%} right"
        axes.marker(axes.place(each.confidence, each.right), 0, hint)
    return axes.finish_with_legend(["results, with 95% intervals; the dashed line is ideal"])


def threshold_plot(outcomes: Sequence[Outcome], suggested: float | None) -> str:
    shares = [shares_at(outcomes, threshold) for threshold in THRESHOLDS]
    curves = {
        "false rejects": [each.rejected for each in shares],
        "misunderstood": [each.misunderstood for each in shares],
        "false accepts": [each.false_accepts for each in shares],
    }
    curves = {name: row for name, row in curves.items() if row[0] is not None}
    axes = _Axes("Mistakes against the threshold", "threshold", _FIFTHS, "share of clips", _highest(curves))
    if suggested is not None:
        x, _ = axes.place(suggested, 0)
        axes.line([(x, _TOP - 4), (x, _BOTTOM)], INK, dashed=True)
        axes.text((min(max(x, 150), WIDTH - 55), _TOP - 14), f"suggested: {suggested:g}", fill=INK)
    for series, (name, row) in enumerate(curves.items()):
        known = [(threshold, share or 0) for threshold, share in zip(THRESHOLDS, row, strict=True)]
        axes.line([axes.place(*each) for each in known], colour(series), 2)
        for threshold, share in known[1::2]:
            axes.marker(axes.place(threshold, share), series, f"{name} at {threshold:g}: {share:.1%}")
    return axes.finish_with_legend(list(curves))
