"""Follows blobs from frame to frame, and tells each change as new, update and end."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ..result import Event
from .blobs import Blob, Box, gap, join_fragments, overlap, union

_STILL_OVERLAP = 0.7  # a box that keeps this much of its place has not moved
_SAME_PLACE = 0.15  # of overlap, in each frame, for what is not clear to be confirmed
_GROWTH = 2  # in area, from one frame to the next
_GHOST_FRAMES = 3  # running, in which a still blob must look like a ghost


@dataclass(slots=True)
class Track:
    blob: Blob
    onset: int
    last_seen: int
    resting_place: Box
    still_since: int
    sightings: int = 1
    ghost_frames: int = 0
    id: int | None = None  # given once it is confirmed


class Step(NamedTuple):
    events: tuple[Event, ...]
    shown: list[Blob]  # what belongs in this frame's mask
    settled: list[Blob]  # what is background from now on


@dataclass(slots=True)
class EventTracker:
    size: tuple[int, int]
    reach: int  # fragments this many pixels apart are one change
    confirm_frames: int
    absorb_after: int
    patience: int = 5  # frames that an event outlives its last sighting
    tracks: list[Track] = field(default_factory=list)
    next_id: int = 0

    def update(self, blobs: Sequence[Blob], frame: int) -> Step:
        if not blobs and not self.tracks:
            return Step((), [], [])
        # Something that is just leaving lies beside its ghost, and must not keep it alive.
        kinds = [[blob for blob in blobs if blob.ghost == ghost] for ghost in (False, True)]
        found, strangers = self._match(
            [b for kind in kinds for b in join_fragments(kind, self.reach)]
        )
        events, shown, settled, kept = [], [], [], []
        for index, track in enumerate(self.tracks):
            if index in found:
                self._follow(track, found[index], frame)
            elif track.id is None:
                continue
            elif frame - track.last_seen >= self.patience:
                swallowed = any(gap(track.blob.box, blob.box) < 0 for blob in found.values())
                events.append(self._event(track, "end", "merged" if swallowed else "gone"))
                continue
            kept.append((track, found.get(index)))
        kept += [(Track(blob, frame, frame, blob.box, frame), blob) for blob in strangers]

        self.tracks = []
        for track, blob in kept:
            if blob is not None:
                reason = self._reason_to_settle(track, frame)
                events += self._announce(track, reason)
                if track.id is not None or blob.clear:
                    shown.append(blob)
                if reason:
                    settled.append(blob)
                    continue
            self.tracks.append(track)
        return Step(tuple(events), shown, settled)

    def end_all(self, reason: str) -> tuple[Event, ...]:
        ended, self.tracks = self.tracks, []
        return tuple(self._event(track, "end", reason) for track in ended if track.id is not None)

    def _match(self, blobs: list[Blob]) -> tuple[dict[int, Blob], list[Blob]]:
        """Each track's blob, best overlap first, and the blobs that no track explains."""
        boxes = [blob.box for blob in blobs]
        pairs = []
        for index, track in enumerate(self.tracks):
            box = track.blob.box
            stride = self.reach + (0 if self.size[0] == 1 else max(box[2:]))
            for number, other in enumerate(boxes):
                if (distance := gap(box, other)) > stride:
                    continue
                shared, unproven = overlap(box, other), track.id is None
                if not unproven or shared >= _SAME_PLACE or _alike(track.blob, blobs[number]):
                    pairs.append((distance >= 0, unproven, -shared, distance, index, number))
        found: dict[int, Blob] = {}
        free = dict(enumerate(blobs))
        pairs.sort()
        for *_, index, number in pairs:
            if index not in found and number in free:
                found[index] = free.pop(number)
        # A piece that has just come apart from its change is still that change.
        for *_, distance, index, number in pairs:
            near = number in free and gap(found[index].box, boxes[number]) <= 3 * self.reach
            if near and distance < 0 and free[number].ghost == found[index].ghost:
                found[index] = union([found[index], free.pop(number)])
        return found, list(free.values())

    def _follow(self, track: Track, blob: Blob, frame: int) -> None:
        # A line scan's event covers all that the defect has covered across the web.
        track.blob = union([track.blob, blob]) if self.size[0] == 1 else blob
        track.last_seen = frame
        track.sightings += 1
        track.ghost_frames = track.ghost_frames + 1 if blob.ghost else 0
        if overlap(track.resting_place, blob.box) < _STILL_OVERLAP:
            track.resting_place, track.still_since = blob.box, frame

    def _reason_to_settle(self, track: Track, frame: int) -> str | None:
        if track.id is None:
            return None
        age, rest = frame - track.onset, frame - track.still_since
        if min(track.ghost_frames, rest) >= _GHOST_FRAMES:
            return "ghost"
        # What never comes to rest, such as a flag put up, is absorbed too, only later.
        if age >= self.absorb_after * (1 if 2 * rest >= self.absorb_after else 3):
            return "absorbed"
        return None

    def _announce(self, track: Track, reason: str | None) -> list[Event]:
        if track.id is not None:
            return [self._event(track, "end" if reason else "update", reason)]
        if track.sightings < self.confirm_frames + track.blob.doubt:
            return []
        track.id, self.next_id = self.next_id, self.next_id + 1
        return [self._event(track, "new")]

    def _event(
        self, track: Track, kind: Literal["new", "update", "end"], reason: str | None = None
    ) -> Event:
        assert track.id is not None
        blob = track.blob
        return Event(
            id=track.id,
            type=kind,
            onset_frame=track.onset,
            last_frame=track.last_seen,
            bbox=blob.box,
            area=blob.area,
            score=float(blob.score),
            spectrum=tuple(blob.spectrum.tolist()),
            patch=blob.patch,
            frame_size=self.size,
            reason=reason,
        )


def _alike(one: Blob, other: Blob) -> bool:
    """Whether two blobs in different places can be trusted to be one thing that has moved."""
    smaller, larger = sorted((one.area, other.area))
    fits = larger <= _GROWTH * smaller or gap(one.box, other.box) < 0
    return one.clear and other.clear and fits
