"""A small plot of a series in text."""

import shutil
import sys

import numpy as np

from hubloop.arrays import Floats

_HEIGHT = 8


def plot(values: Floats, since: str, until: str) -> list[str]:
    """Each column is solid up to the mean of its values and shaded up to their highest. The axis marks gaps."""
    if np.isnan(values).all():
        return []
    is_unicode = (sys.stdout.encoding or "").lower().startswith("utf")
    bars, shade, axis, side = (" ▁▂▃▄▅▆▇█", "░", "─", "│") if is_unicode else (" ____####", ":", "-", "|")
    width = max(36, min(shutil.get_terminal_size().columns - 16, 96))
    columns = np.array_split(np.repeat(values, -(-width // len(values))), width)
    low, high = min(float(np.nanmin(values)), 0.0), float(np.nanmax(values))
    heights = [(column[np.isfinite(column)] - low) / (high - low or 1) * _HEIGHT for column in columns]
    lines = []
    for row in reversed(range(_HEIGHT)):
        cells = ""
        for height in heights:
            eighths = int(np.clip(round((height.mean() - row) * 8), 0, 8)) if len(height) else 0
            cells += shade if eighths < 4 and len(height) and height.max() > row + 0.5 else bars[eighths]
        label = f"{high:,.5g}" if row == _HEIGHT - 1 else f"{low:,.5g}" if row == 0 else ""
        lines.append(f"{label:>11} {side}{cells}".rstrip())
    lines.append(" " * 13 + "".join("x" if np.isnan(column).any() else axis for column in columns))
    lines.append(" " * 13 + since + until.rjust(width - len(since)))
    legend = [f"{bars[-1]} mean", f"{shade} highest"] * (len(values) > width) + ["x gap"] * bool(np.isnan(values).any())
    return lines + [" " * 13 + "   ".join(legend)] * bool(legend)
