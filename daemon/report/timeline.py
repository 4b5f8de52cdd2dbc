"""One scene's frames as a chart: the changed area, and below it a bar for each event."""

from array import array
from collections.abc import Iterator
from html import escape

import numpy as np

from ..messages import Notice
from .cards import last_frame
from .gallery import Entry

_COLUMNS = 600
_MOST_LANES = 8
_MOST_NOTICES = 20


class Timeline:
    def __init__(self) -> None:
        self._numbers, self._areas = array("d"), array("d")
        self._notices: list[Notice] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def add(self, number: int, area: int | None) -> None:
        """`area` is None for a frame in which nothing could have been found."""
        self._numbers.append(number)
        self._areas.append(-1 if area is None else area)

    def note(self, notice: Notice) -> None:
        self._notices.append(notice)

    def html(self, scene: str | None, entries: list[Entry]) -> str:
        first, last = int(min(self._numbers)), int(max(self._numbers))
        title = "Changed area" if scene is None else f"Changed area in {escape(scene)}"
        shares = (0.25, 0.5, 0.75, 1) if last - first >= 8 else (1,)
        ticks = "".join(f"<span>{first + round(s * (last - first))}</span>" for s in shares)
        return (
            f'<section class="panel timeline"><h3>{title} <span class="soft">up to '
            f"{max(0, max(self._areas)):,.0f} pixels; grey is not watched</span></h3>"
            f"{self._chart()}{_bars(entries, first, last)}"
            f'<div class="ticks"><span>frame {first}</span>{ticks}</div>'
            f'<ul class="soft">{"".join(self._notes())}</ul></section>'
        )

    def _chart(self) -> str:
        """Each column shows the largest area of its frames, so that no brief change is lost."""
        offsets = np.subtract(self._numbers, min(self._numbers))
        span = offsets.max() + 1
        width = int(min(span, _COLUMNS))
        peaks = np.full(width, -np.inf)
        np.maximum.at(peaks, (offsets * width // span).astype(int), self._areas)
        # Between a scene's frames, the latest one stands.
        peaks = peaks[np.maximum.accumulate(np.where(np.isinf(peaks), 0, np.arange(width)))]
        heights = 100 - 98 * np.maximum(peaks, 0) / max(peaks.max(), 1)
        steps = "".join(f"V{height:.1f}h1" for height in heights)
        blind = "".join(f"M{column} 0h1v100h-1z" for column in np.flatnonzero(peaks < 0))
        return (
            f'<svg viewBox="0 0 {width} 101" height="110" preserveAspectRatio="none">'
            f'<path class="blind" d="{blind}"/><path class="area" d="M0 100{steps}V100z"/></svg>'
        )

    def _notes(self) -> Iterator[str]:
        for notice in self._notices[:_MOST_NOTICES]:
            yield f"<li>Frame {notice.frame}: {escape(notice.text)}</li>"
        if len(self._notices) > _MOST_NOTICES:
            yield f"<li>and {len(self._notices) - _MOST_NOTICES} more notices</li>"


def _bars(entries: list[Entry], first: int, last: int) -> str:
    """Events that overlap in time get lanes of their own, as far as there are any."""
    lanes: list[float] = []
    bars = []
    for entry in entries:
        onset, end = entry.latest.onset_frame, last_frame(entry.latest)
        left, right = (100 * (frame - first) / (last + 1 - first) for frame in (onset, end + 1))
        if min(lanes, default=np.inf) >= left and len(lanes) < _MOST_LANES:
            lanes.append(-1)
        lane = next((index for index, used in enumerate(lanes) if used < left), None)
        if lane is None:
            continue
        lanes[lane] = max(right, left + 0.5)
        label = f'<text x="{left:.2f}%" dx="4" y="{18 * lane + 12}">{entry.number}</text>'
        bars.append(
            f'<a href="#event-{entry.number}"><rect x="{left:.2f}%" y="{18 * lane}" height="15" '
            f'width="{lanes[lane] - left:.2f}%" rx="3">'
            f"<title>Event {entry.number}: frames {onset} to {end}</title></rect>"
            f"{label if right - left > 3 * len(str(entry.number)) + 2 else ''}</a>"
        )
    crowded = len(entries) - len(bars)
    note = f'<p class="soft">and {crowded} more events at the same times</p>' if crowded else ""
    return f'<svg height="{18 * len(lanes)}">{"".join(bars)}</svg>{note}'
