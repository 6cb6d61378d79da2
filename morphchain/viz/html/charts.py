"""Small inline SVG charts for `viz.html.page`. They take their colours from the page, and shrink with it."""

import math
from collections.abc import Sequence

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.viz.html.page import Html, tag
from morphchain.viz.overlay import ShapeOverlay

_WIDTH = 300
_HEIGHT = 200
_LEFT = 56  # leaves room for a label such as −0.00053
_RIGHT = 292
_TOP = 10
_BOTTOM = 168


def _mark(name: str, *content: object, **attributes: object) -> Html:
    rounded = {
        key: round(value, 2) if isinstance(value, float) else value for key, value in attributes.items()
    }
    return tag(name, *content, **rounded)


def _chart(title: str, caption: str, marks: Sequence[Html]) -> Html:
    drawing = tag("svg", *marks, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=title)
    return tag("figure", drawing, tag("figcaption", tag("b", title), " ", caption))


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))


def shapes(title: str, caption: str, overlay: ShapeOverlay) -> Html:
    """A reached shape over the wanted one. Units are numbered where there is room."""
    width, height = overlay.size()
    scale = min((_WIDTH - 8) / width, (_HEIGHT - 8) / height)
    wanted, reached = (z.conj() * scale + complex(_WIDTH, _HEIGHT) / 2 for z in overlay.aligned())
    size = scale * overlay.radius
    line = {"stroke": "currentColor", "stroke_width": min(2.0, size / 3), "fill": "none"}
    marks = [
        _mark("circle", cx=z.real, cy=z.imag, r=size, fill="currentColor", class_="ghost") for z in wanted
    ]
    bars = " ".join(f"M{_points(ends.real, ends.imag)}" for ends in reached[overlay.bars])
    marks.append(_mark("path", d=bars, class_="main", **line))
    for puck, z in enumerate(reached):
        units = np.flatnonzero(overlay.unit_pucks == puck) + 1
        colour = "bad" if puck in overlay.failed_pucks else "main"
        is_held = puck in overlay.held_pucks
        marks.append(_mark("circle", cx=z.real, cy=z.imag, r=size, class_=colour, **line))
        if len(units) == 1 and size >= 9:
            ink, paper = ("paper", colour) if is_held else ("ink", "paper")
            marks.append(_mark("circle", cx=z.real, cy=z.imag, r=8, style=f"fill: var(--{paper})"))
            style = f"fill: var(--{ink})"
            marks.append(_mark("text", units[0], x=z.real, y=z.imag + 4, text_anchor="middle", style=style))
        elif is_held:
            marks.append(_mark("circle", cx=z.real, cy=z.imag, r=size, class_=colour, fill="currentColor"))
    return _chart(title, caption, marks)


def _height(values: Floats | float, low: float, high: float) -> Floats:
    return np.asarray(_BOTTOM + (_TOP - _BOTTOM) * (np.asarray(values) - low) / (high - low))


def _rule(value: float, low: float, high: float, dashed: bool, label: bool = True) -> list[Html]:
    y = float(_height(value, low, high))
    dashes = "4 3" if dashed else "none"
    line = _mark("line", x1=_LEFT, x2=_RIGHT, y1=y, y2=y, stroke="currentColor", stroke_dasharray=dashes)
    text = _mark("text", f"{value:.2g}".replace("-", "−"), x=_LEFT - 4, y=y + 4, text_anchor="end")
    return [tag("g", line, class_="soft" if dashed else "ghost"), *[text] * label]


def _below(text: object, x: float, row: int = 0, anchor: str = "middle") -> Html:
    return _mark("text", text, x=x, y=_BOTTOM + 14 * (row + 1), text_anchor=anchor)


def _axis_ends(first: float, last: float, label: str) -> list[Html]:
    """An axis's `label`, and its ends with the digits that it takes to give its span to 1%."""
    decimals = 2 - math.floor(math.log10(last - first or abs(last) or 1.0))
    start, end = (f"{round(value, decimals):z.12g}".replace("-", "−") for value in (first, last))
    return [
        _below(start, _LEFT, anchor="start"),
        _below(end, _RIGHT, anchor="end"),
        _below(label, (_LEFT + _RIGHT) / 2, 1),
    ]


def unit_bars(title: str, caption: str, values: Floats, limit: float, flagged: Bools, signed: bool) -> Html:
    """A bar for each unit whose value is not NaN, with dashed lines at the `limit`."""
    high = max(float(np.nanmax(np.abs(values))), limit)
    low = -high * signed
    pitch = (_RIGHT - _LEFT) / len(values)
    marks = _rule(0.0, low, high, False)
    for sign in (1, -1)[: 1 + signed]:
        marks += _rule(sign * limit, low, high, True, label=limit > 0.17 * high)
        if high > 1.2 * limit:
            marks += _rule(sign * high, low, high, False)
    for index, value in enumerate(values):
        x = _LEFT + pitch * index
        if (index + 1) % -(-len(values) // 12) == 0:
            marks.append(_below(index + 1, x + pitch / 2))
        if not np.isnan(value):
            top, bottom = np.sort(_height(np.array([0.0, value]), low, high))
            box = {"x": x + pitch / 6, "y": top, "width": pitch * 2 / 3, "height": max(bottom - top, 1.0)}
            hint = tag("title", f"unit {index + 1}: {value:.4f}")
            colour = "bad" if flagged[index] else "main"
            marks.append(_mark("rect", hint, fill="currentColor", class_=colour, **box))
    return _chart(title, caption, [*marks, _below("unit", (_LEFT + _RIGHT) / 2, 1)])


def scatter(title: str, caption: str, x: Floats, y: Floats, flagged: Bools, x_label: str) -> Html:
    """A dot for each pair of `x` and `y` that is finite. The `flagged` ones have the colour of a failure."""
    shown = np.isfinite(x) & np.isfinite(y)
    if not shown.any():
        return _chart(title, caption, [])
    low = min(float(y[shown].min()), 0.0)
    high = max(float(y[shown].max()), 0.0) or float(low == 0)
    left = float(x[shown].min())
    right = float(x[shown].max())
    marks = [mark for end in (low, high) for mark in _rule(end, low, high, False)]
    marks += _rule(0.0, low, high, False, label=min(-low, high) > 0.1 * (high - low))
    across = _LEFT + 4 + (_RIGHT - _LEFT - 16) * (x - left) / (right - left or 1.0)
    for index in np.flatnonzero(shown):
        place = {"cx": float(across[index]), "cy": float(_height(y[index], low, high))}
        colour = "bad" if flagged[index] else "main"
        marks.append(_mark("circle", r=3, fill="currentColor", class_=colour, **place))
    return _chart(title, caption, [*marks, *_axis_ends(left, right, x_label)])


def histories(title: str, caption: str, time: Floats, values: Floats, held: Bools) -> Html:
    """A line for each column of `values` against `time`, with the `held` ones dashed."""
    low = min(float(values.min()), -0.01)
    high = max(float(values.max()), 0.01)
    marks = [mark for end in (low, high) for mark in _rule(end, low, high, False)]
    marks += _rule(0.0, low, high, False, label=min(-low, high) > 0.1 * (high - low))
    stride = max(1, values.size // 8000)
    x = _LEFT + (_RIGHT - _LEFT) * (time[::stride] - time[0]) / (time[-1] - time[0])
    for column, fixed in zip(values[::stride].T, held, strict=True):
        style = {"class_": "soft", "stroke_dasharray": "4 3"} if fixed else {"class_": "main"}
        points = _points(x, _height(column, low, high))
        marks.append(tag("polyline", points=points, fill="none", stroke="currentColor", **style))
    return _chart(title, caption, [*marks, *_axis_ends(float(time[0]), float(time[-1]), "s")])
