"""A spectrum, or two mirrored, as a still picture for a notebook."""

import html
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mmindex.errors import printable
from mmindex.native import Array

BLUE, ORANGE, _GREY, _INK = "#0072b2", "#d55e00", "#8c959f", "#24292f"
_WIDTH = 640
_LEFT = 44
_RIGHT = 624
_HEIGHT = 130
_MARGIN = 36
_MOST_PEAKS, _LABELS = 250, 6


class Side(NamedTuple):
    """One spectrum, and the colours of the peaks nearest to some m/z."""

    label: str
    mz: Array
    intensity: Array
    marks: Mapping[float, str]


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{_INK}"'
    return f"<text {place}>{html.escape(printable(text))}</text>"


def _peaks(side: Side, x: Array, axis: float, up: int) -> Iterator[str]:
    colours = {int(np.abs(side.mz - mz).argmin()): colour for mz, colour in side.marks.items()}
    tops = axis - up * _HEIGHT * side.intensity / (side.intensity.max() or 1)
    highest = np.argsort(-side.intensity, kind="stable")[:_MOST_PEAKS].tolist()
    for at in dict.fromkeys([*highest, *list(colours)[:_MOST_PEAKS]]):
        colour = colours.get(at, _GREY if side.marks else BLUE)
        yield f'<path d="M{x[at]:.1f} {axis}V{tops[at]:.1f}" stroke="{colour}" stroke-width="1.5"/>'
    labelled: list[int] = []
    for at in highest:
        if len(labelled) < _LABELS and all(abs(x[at] - x[other]) > 48 for other in labelled):
            labelled.append(at)
            yield _text(x[at], tops[at] + (-4 if up > 0 else 12), f"{side.mz[at]:.3f}")


def sketch(*sides: Side) -> str:
    """SVG of the first spectrum above the axis, and of any second below it."""
    every = np.concatenate([side.mz for side in sides])
    low, high = (float(every.min()), float(every.max())) if len(every) else (0, 100)
    low, high = low - (high - low) / 20 - 1, high + (high - low) / 20 + 1
    scale, axis = (_RIGHT - _LEFT) / (high - low), _MARGIN + _HEIGHT
    bottom = axis + _HEIGHT + _MARGIN if len(sides) > 1 else axis
    parts = [f'<path d="M{_LEFT} {_MARGIN}V{bottom}H{_RIGHT}M{_LEFT} {axis}H{_RIGHT}"']
    parts[0] += f' stroke="{_GREY}" fill="none"/>'
    unit = 10 ** math.floor(math.log10((high - low) / 8))
    step = next(size * unit for size in (1, 2, 5, 10) if size * unit >= (high - low) / 8)
    for tick in np.arange(math.ceil(max(low, 0) / step), high / step) * step:
        parts.append(_text(_LEFT + (tick - low) * scale, bottom + 15, f"{tick:g}"))
    parts += [_text(_WIDTH / 2, bottom + 30, "m/z"), _text(_LEFT - 4, _MARGIN + 4, "100%", "end")]
    for side, up, y in zip(sides, (1, -1), (13, bottom - 5)):
        parts.append(_text(_LEFT + 4, y, side.label[:95], "start"))
        if len(side.mz):
            parts += _peaks(side, _LEFT + (side.mz - low) * scale, axis, up)
    size = f'width="{_WIDTH}" height="{bottom + _MARGIN}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="11" '
        f'role="img"><rect {size} fill="#fff"/>{"".join(parts)}</svg>'
    )
