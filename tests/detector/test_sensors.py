"""Sensors whose numbers are not those of an ordinary camera in daylight."""

import numpy as np
import pytest
from detector.scenes import Camera, box, landscape, with_object
from detector.watching import Log, iou, last

SIZE = (60, 80)
GROUND = landscape(11, SIZE)
FLOATS = {"dtype": np.float32, "white": 1}
# The light, the camera, and what becomes of its frame.
SENSORS = {
    "dark_field": (0 * GROUND + 0.004, {}, np.asarray),
    "flat_wall": (0 * GROUND + 0.4, {}, np.asarray),
    "rendered_wall": (0 * GROUND + 0.4, {"noise": 0}, np.asarray),
    "back_light": (0 * GROUND + 1.1, {}, np.asarray),
    "sixteen_levels": (GROUND, {"white": 15, "noise": 0.06}, np.asarray),
    "grey_as_colour": (GROUND[..., :1], {}, lambda frame: frame.repeat(3, axis=2)),
    "signed": (GROUND, FLOATS, lambda frame: frame - 0.4),
    "decibels": (GROUND, FLOATS, lambda frame: 30 * frame - 40),
    "thermal_counts": (GROUND[..., :1], {"dtype": np.uint16, "white": 500}, lambda f: f + 29000),
    "kelvin": (GROUND[..., :1], FLOATS, lambda frame: 10 * frame + 290),
    "tiny_units": (GROUND, FLOATS, lambda frame: frame * 1e-12),
    "photon_flux": (GROUND, FLOATS, lambda frame: frame * 1e20),
    "mixed_units": (GROUND, FLOATS, lambda frame: frame * np.float32([1, 1e3, 1e-3, 50])),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("preset", ["video", "inline"])
@pytest.mark.parametrize("sensor", SENSORS)
def test_a_clear_object_is_one_event(preset, sensor):
    light, options, convert = SENSORS[sensor]
    camera, quiet = Camera(**options), 30 if preset == "video" else 100
    path = [box(SIZE, 10 + 2 * t, 22, 16, 14) for t in range(10)]
    lights = [light] * quiet + [with_object(light, place) for place in path] + [light] * 15
    log = Log(preset, false_alarm_rate=1e-6).play(convert(camera(one)) for one in lights)
    assert log.notices == []
    (story,) = log.expect(1)
    assert quiet <= min(story) < quiet + 3
    assert iou(log.results[quiet + 9].mask, path[-1]) >= 0.6
    assert last(story).reason == "gone"
