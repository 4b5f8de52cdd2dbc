"""Plays frames into a detector, and keeps what it says."""

import numpy as np
from detector.scenes import Camera, box, landscape, with_object

import cpd


class Log:
    """Every result and state, by the frame's number."""

    def __init__(self, preset="video", **settings):
        self.detector = cpd.Detector(preset, **settings)
        self.results, self.states = [], []

    def __len__(self):
        return len(self.results)

    def play(self, frames, valid=None):
        for frame in frames:
            self.results.append(self.detector.update(frame, valid))
            self.states.append(self.detector.state)
        return self

    @property
    def notices(self):
        return [result.notice for result in self.results if result.notice]

    @property
    def stories(self):
        """For each change, in the order of their beginnings: {frame number: its Event there}."""
        stories = {}
        for number, result in enumerate(self.results):
            for event in result.events:
                stories.setdefault(event.id, {})[number] = event
        return list(stories.values())

    def expect(self, count):
        """The stories, which must be `count` in number."""
        stories = self.stories
        told = [f"{min(s)}-{max(s)} at {s[min(s)].bbox} ({last(s).reason})" for s in stories]
        assert len(stories) == count, f"{len(stories)} events, not {count}: {told[:8]}"
        return stories


def last(story):
    return story[max(story)]


def iou(one, other):
    return (one & other).sum() / max((one | other).sum(), 1)


def assert_same(one, other):
    """Two results say exactly the same."""
    assert (one.changed, one.notice, one.events) == (other.changed, other.notice, other.events)
    for image in ("mask", "statistic", "threshold"):
        np.testing.assert_array_equal(getattr(one, image), getattr(other, image), image)
    for mine, theirs in zip(one.events, other.events, strict=True):
        np.testing.assert_array_equal(mine.mask, theirs.mask)


def short_film(size=(32, 40), bands=3, camera=None):
    """20 frames, and the place of the thing that stands in frames 14 to 17. Use it with `QUICK`."""
    light, camera = landscape(9, size, bands), camera or Camera()
    place = box(size, size[1] // 3, size[0] // 3, 12, 10)
    lights = [light] * 14 + [with_object(light, place)] * 4 + [light] * 2
    return [camera(light) for light in lights], place


QUICK = {
    "video": {},
    "inline": {"warmup_frames": 12, "false_alarm_rate": 1e-4},
    "paper": {"false_alarm_rate": 1e-6},
}
