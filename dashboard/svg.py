"""Draws charts and maps as inline SVG, for the templates of `pages`.

Colours come from the page's style sheet, and each series has its own marker.
"""

import math
from collections.abc import Iterator, Sequence

from markupsafe import Markup

from calc.quantities.units import pretty_unit
from calc.results.figures import Axis, Chart, Series, SurfaceMap
from calc.results.formatting import COVERAGE, format_number

_WIDTH, _HEIGHT = 480, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 466, 12, 272
_COLOURS = 8
_MARKERS = (
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",  # circle
    "m-3.5-3.5h7v7h-7z",  # square
    "m0-5l4.5 8h-9z",  # triangle, up
    "m0-5l5 5l-5 5l-5-5z",  # diamond
    "m0 5l4.5-8h-9z",  # triangle, down
    "m-4-4l8 8m0-8l-8 8",  # cross
    "m-5 0h10m-5-5v10",  # plus
    "m5 0l-8 4.5v-9z",  # triangle, right
)
_COLD, _MIDDLE, _HOT = (69, 117, 180), (255, 245, 190), (215, 48, 39)  # red, green, blue
_KEY_STEPS = 24  # of the colour bar beside a map


def axis_title(axis: Axis) -> str:
    unit = pretty_unit(axis.unit)
    return f"{axis.label} [{unit}]" if unit else axis.label


class _Scale:
    """Places values on one axis, between two pixel positions. It is logarithmic only where the values allow it."""

    def __init__(self, values: Sequence[float], log: bool, start: float, end: float) -> None:
        self._log = log and min(values) > 0 and max(values) > 1.5 * min(values)
        self._start, self._end = start, end
        low, high = self._forward(min(values)), self._forward(max(values))
        all_alike = high - low <= 1e-9 * abs(high)
        margin = (abs(high) * 0.05 or 1.0) if all_alike else 0.06 * (high - low)
        self._low, self._high = low - margin, high + margin

    def _forward(self, value: float) -> float:
        return math.log10(max(value, 1e-300)) if self._log else value

    def __call__(self, value: float) -> float:
        share = min(max((self._forward(value) - self._low) / (self._high - self._low), 0), 1)
        return round(self._start + share * (self._end - self._start), 1)

    def ticks(self) -> list[float]:
        low, high = (10**self._low, 10**self._high) if self._log else (self._low, self._high)
        if self._log and high > 5 * low:
            steps = (1,) if high > 300 * low else (1, 2, 5)
            stride = max(math.ceil((self._high - self._low) / 7), 1)
            decades = range(math.floor(self._low), math.ceil(self._high) + 1, stride)
            ticks = [step * 10.0**decade for decade in decades for step in steps]
            return [tick for tick in ticks if low <= tick <= high]
        size = 10 ** math.floor(math.log10((high - low) / 6))
        step = next(each * size for each in (1, 2, 5, 10, 20) if (high - low) / (each * size) <= 6)
        return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _extent(series: Sequence[Series], name: str, log: bool) -> list[float]:
    """What the axis "x" or "y" must hold: the values, and the ends of error bars that do not squash a log scale."""
    values = [value for each in series for value in getattr(each, name)]
    bars = [
        value + sign * COVERAGE * u
        for each in series
        for value, u in zip(getattr(each, name), getattr(each, f"u{name}"), strict=False)
        for sign in (-1, 1)
    ]
    return values + [end for end in bars if not log or end > min(values) / 2]


def _families(chart: Chart) -> dict[str, int]:
    """Numbers the families in order, which picks each one's colour and marker."""
    names = dict.fromkeys(each.family or each.label for each in chart.series)
    return {family: place for place, family in enumerate(names)}


def _opening_tag(title: str) -> Markup:
    return Markup('<svg class="chart" viewBox="0 0 {} {}" role="img" aria-label="{}">').format(_WIDTH, _HEIGHT, title)


def _marker(place: int, x: float, y: float, title: str = "") -> Markup:
    return Markup('<path class="marker" d="M{} {}{}"><title>{}</title></path>').format(
        x, y, _MARKERS[place % len(_MARKERS)], title
    )


def _series(series: Series, place: int, x: _Scale, y: _Scale) -> Iterator[Markup]:
    yield Markup('<g class="c{} {}">').format(place % _COLOURS, series.style)
    pairs = list(zip(series.x, series.y, strict=True))
    if series.style == "fit":
        yield Markup('<polyline points="{}"/>').format(" ".join(f"{x(a)},{y(b)}" for a, b in pairs))
    else:
        bars = [
            f"M{x(a - COVERAGE * u)} {y(b)}H{x(a + COVERAGE * u)}" for (a, b), u in zip(pairs, series.ux, strict=False)
        ]
        bars += [
            f"M{x(a)} {y(b - COVERAGE * u)}V{y(b + COVERAGE * u)}" for (a, b), u in zip(pairs, series.uy, strict=False)
        ]
        if bars:
            yield Markup('<path class="bar" d="{}"/>').format("".join(bars))
        for (a, b), run in zip(pairs, series.runs or [""] * len(pairs), strict=True):
            yield _marker(place, x(a), y(b), f"{series.label}, run {run}: {format_number(a)}, {format_number(b)}")
    yield Markup("</g>")


def _grid(x: _Scale, y: _Scale) -> Iterator[Markup]:
    for tick in x.ticks():
        yield Markup(
            '<path class="grid" d="M{x} {top}V{bottom}"/><text x="{x}" y="{below}" text-anchor="middle">{label}</text>'
        ).format(x=x(tick), top=_TOP, bottom=_BOTTOM, below=_BOTTOM + 17, label=format_number(tick, 6))
    for tick in y.ticks():
        yield Markup(
            '<path class="grid" d="M{left} {y}H{right}"/>'
            '<text x="{beside}" y="{y}" dy="4" text-anchor="end">{label}</text>'
        ).format(y=y(tick), left=_LEFT, right=_RIGHT, beside=_LEFT - 5, label=format_number(tick, 6))


def _frame(chart: Chart) -> Markup:
    """Both axes, with their titles."""
    return Markup(
        '<path class="frame" d="M{left} {top}V{bottom}H{right}"/>'
        '<text x="{centre}" y="{below}" text-anchor="middle">{x_title}</text>'
        '<text transform="translate(12 {middle}) rotate(-90)" text-anchor="middle">{y_title}</text>'
    ).format(
        left=_LEFT,
        right=_RIGHT,
        top=_TOP,
        bottom=_BOTTOM,
        centre=(_LEFT + _RIGHT) / 2,
        middle=(_TOP + _BOTTOM) / 2,
        below=_HEIGHT - 8,
        x_title=axis_title(chart.x),
        y_title=axis_title(chart.y),
    )


def chart_svg(chart: Chart) -> Markup:
    x = _Scale(_extent(chart.series, "x", chart.x.log), chart.x.log, _LEFT, _RIGHT)
    y = _Scale(_extent(chart.series, "y", chart.y.log), chart.y.log, _BOTTOM, _TOP)
    parts = [_opening_tag(chart.title), *_grid(x, y), _frame(chart)]
    families = _families(chart)
    for series in reversed(chart.series):
        parts += _series(series, families[series.family or series.label], x, y)
    return Markup("").join([*parts, Markup("</svg>")])


def legend(chart: Chart) -> list[tuple[Markup, str]]:
    """A small picture and a label for each series that has points."""
    families, entries = _families(chart), []
    for series in [each for each in chart.series if each.x]:
        place = families[series.family or series.label]
        sample = Markup('<polyline points="0,7 20,7"/>') if series.style == "fit" else _marker(place, 10, 7)
        key = Markup('<svg class="chart key" viewBox="0 0 20 14" aria-hidden="true"><g class="c{} {}">{}</g></svg>')
        entries.append((key.format(place % _COLOURS, series.style, sample), series.label))
    return entries


def _heat_colour(share: float) -> str:
    """From blue at 0 through pale yellow to red at 1."""
    start, end, part = (_COLD, _MIDDLE, 2 * share) if share < 0.5 else (_MIDDLE, _HOT, 2 * share - 1)
    return "#" + "".join(f"{round(a + part * (b - a)):02x}" for a, b in zip(start, end, strict=True))


def map_svg(surface: SurfaceMap) -> Markup:
    """Not to scale across, so that the probes' values have room."""
    left, top, width, height = 50, 22, 300, 276
    values = [value for row in surface.grid for value in row]
    low, span = min(values), (max(values) - min(values)) or 1.0
    cell = '<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}"/>'
    parts = [_opening_tag(surface.title)]
    step_x, step_y = width / len(surface.grid[0]), height / len(surface.grid)
    for row, line in enumerate(surface.grid):
        for column, value in enumerate(line):
            parts.append(
                Markup(cell).format(
                    left + column * step_x,
                    top + row * step_y,
                    step_x + 0.6,
                    step_y + 0.6,
                    _heat_colour((value - low) / span),
                )
            )
    for probe in surface.probes:
        x, y = left + probe.x / surface.width * width, top + probe.y / surface.length * height
        parts.append(
            Markup(
                '<g class="probe"><title>{}</title><rect x="{:.1f}" y="{:.1f}" width="42" height="20" rx="10"/>'
                '<text x="{:.1f}" y="{:.1f}" text-anchor="middle">{:.1f}</text></g>'
            ).format(probe.label, x - 21, y - 10, x, y + 4.5, probe.value)
        )
    for step in range(_KEY_STEPS):
        colour = _heat_colour(1 - step / (_KEY_STEPS - 1))
        parts.append(Markup(cell).format(392, top + step * height / _KEY_STEPS, 14, height / _KEY_STEPS + 0.6, colour))
    for y, value in ((top + 10, low + span), (top + height, low)):
        parts.append(Markup('<text x="411" y="{}">{:.1f} {}</text>').format(y, value, pretty_unit(surface.unit)))
    return Markup("").join([*parts, Markup("</svg>")])
