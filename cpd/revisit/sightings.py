"""From changed pixels to events."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Bools, Floats, Ints
from ..changes.blobs import pieces
from ..result import Event
from .grid import widened
from .ground import Counts


@dataclass(slots=True)
class Suspects:
    """Changes that wait for another pass. One that is hidden goes on waiting."""

    strikes: Counts  # the passes running that showed it
    ages: Counts  # frames from its first showing to `frame`
    frame: int = 0

    @staticmethod
    def none(size: tuple[int, ...]) -> "Suspects":
        nothing = Counts.of(np.zeros(size, int))
        return Suspects(nothing, nothing)

    def confirm(
        self, found: Bools, tested: Bools, frame: int, needed: int, min_area: int
    ) -> tuple[Bools, Ints]:
        """What has now been seen often enough, and the frame in which each pixel first showed."""
        strikes = self.strikes.plane(found.shape)
        ages = (self.ages.plane(found.shape) + frame - self.frame) * (strikes > 0)
        strikes = np.where(tested, (strikes + 1) * found, strikes)
        confirmed = _large(found & (strikes >= needed), min_area)
        for window, patch in pieces(found):
            if confirmed[window][patch].mean() >= 0.5:  # the rest is the same change's rim
                confirmed[window] |= patch
        strikes[widened(confirmed) & tested] = 0
        self.strikes, self.frame = Counts.of(strikes), frame
        self.ages = Counts.of(np.minimum(ages, 0xFFFF) * (strikes > 0))
        return confirmed, frame - ages


def tidied(mask: Bools, valid: Bools, min_area: int) -> Bools:
    """Without specks and pinholes."""
    if not mask.any():
        return mask
    mask = _large(mask, min_area)
    return ~_large(~mask, min_area, connectivity=4) & valid


def _large(mask: Bools, min_area: int, connectivity: int = 8) -> Bools:
    _, labels, table, _ = cv2.connectedComponentsWithStats(
        mask.astype(np.uint8), connectivity=connectivity
    )
    large: Bools = mask & (table[:, cv2.CC_STAT_AREA] >= min_area)[np.asarray(labels, np.int32)]
    return large


def events_in(
    mask: Bools, margins: Floats, changes: Floats, onsets: Floats, frame: int, first_id: int
) -> list[Event]:
    """An event for each group of fragments. The arrays hold the values of the mask's pixels."""
    numbers = np.zeros(mask.shape, np.int32)
    numbers[mask] = np.arange(len(margins))
    events: list[Event] = []
    for window, group in pieces(widened(mask, max(1, round(mask.size**0.5 / 250)))):
        patch = group & mask[window]
        members = numbers[window][patch]
        x, y, width, height = cv2.boundingRect(patch.astype(np.uint8))
        events.append(
            Event(
                id=first_id + len(events),
                type="new",
                onset_frame=int(np.quantile(onsets[members], 0.25, method="lower")),
                last_frame=frame,
                bbox=(window[1].start + x, window[0].start + y, width, height),
                area=len(members),
                score=float(10 * np.log10(max(margins[members].max(), 1))),
                spectrum=tuple(changes[:, members].mean(axis=1).tolist()),
                patch=patch[y : y + height, x : x + width].copy(),
                frame_size=(mask.shape[0], mask.shape[1]),
            )
        )
    return events
