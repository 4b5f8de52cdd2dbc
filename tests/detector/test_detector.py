"""The Python contract: which frames a detector takes, and what it does with the others."""

import gc
import importlib
import sys
import weakref
from unittest import mock

import numpy as np
import pytest
from detector.scenes import Camera, box, landscape
from detector.watching import QUICK, Log, assert_same, iou, short_film

import cpd

every_preset = pytest.mark.parametrize("preset", QUICK)
FRAMES, PLACE = short_film()
LAYOUTS = {
    "band_sequential": lambda frame: frame.transpose(2, 0, 1).copy().transpose(1, 2, 0),
    "line_interleaved": lambda frame: frame.transpose(0, 2, 1).copy().transpose(0, 2, 1),
    "fortran": np.asfortranarray,
    "cropped": lambda frame: np.pad(frame, 1)[1:-1, 1:-1, 1:-1],
    "reversed": lambda frame: np.flip(np.flip(frame).copy()),
    "big_endian": lambda frame: frame.astype(">u2"),
    "unaligned_and_read_only": lambda frame: np.frombuffer(
        b"\0" + frame.tobytes(), frame.dtype, offset=1
    ).reshape(frame.shape),
}


def watch(preset, frames, valid=None):
    return Log(preset, **QUICK[preset]).play(frames, valid)


def assert_finds(log, place, preset):
    assert not any(result.events for result in log.results[:14])
    result = log.results[17]
    assert result.changed
    assert result.events
    if preset == "paper":  # whole superpixels, and every other one a little by way of u₁
        assert result.mask[place].mean() >= 0.8
    else:
        assert iou(result.mask, place) >= 0.5
    assert all(np.isfinite([event.score, *event.spectrum]).all() for event in result.events)


@pytest.mark.parametrize(("preset", "frames"), [("video", 10), ("inline", 100), ("paper", 1)])
def test_it_watches_after_its_warm_up(preset, frames):
    detector = cpd.Detector(preset)
    assert detector.state == "learning"
    log = Log(preset).play(Camera().film(landscape(0, (16, 24), 2), frames + 1))
    assert log.states[-2:] == ["watching"] * 2
    for result in log.results[0], log.results[-1]:
        assert result.mask.dtype == bool
        assert result.mask.shape == result.statistic.shape == result.threshold.shape == (16, 24)
    assert np.isinf(log.results[0].threshold).all()
    assert np.isfinite(log.results[-1].threshold).all()
    labels = log.detector.labels
    assert (labels.shape, labels.dtype.kind) == ((16, 24), "i")


@every_preset
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "float32", "float64"])
def test_every_type(preset, dtype):
    white = {"uint8": 255, "uint16": 65535, "int16": 30000}.get(dtype, 1)
    frames, place = short_film(camera=Camera(dtype=dtype, white=white))
    if dtype == "int16":
        frames = [frame - 9000 for frame in frames]
    assert_finds(watch(preset, frames), place, preset)


@every_preset
@pytest.mark.parametrize("bands", [1, 2, 7, 33, 300])
def test_any_number_of_bands(preset, bands):
    frames, place = short_film(bands=bands)
    log = Log(preset, **QUICK[preset])
    if preset == "inline":  # more bands take more frames to learn their covariance from
        log.play(Camera(1).film(landscape(9, place.shape, bands), min(bands, 90))).results.clear()
    log.play(frame.squeeze() for frame in frames)  # one band comes as (H, W)
    assert_finds(log, place, preset)
    assert len(log.results[17].events[0].spectrum) == bands


@pytest.mark.parametrize("preset", ["video", "inline"])
def test_the_layout_in_memory_makes_no_difference(preset):
    frames = [frame * np.uint16(16) for frame in FRAMES]
    expected = watch(preset, frames).results[17]
    for name, layout in LAYOUTS.items():
        result = watch(preset, map(layout, frames)).results[17]
        np.testing.assert_array_equal(result.mask, expected.mask, name)
        np.testing.assert_allclose(result.statistic, expected.statistic, 1e-3, 1e-6, err_msg=name)


@every_preset
@pytest.mark.parametrize("size", [(1, 1), (1, 2), (2, 2), (3, 5), (1, 40), (40, 1), (9, 9)])
def test_tiny_frames(preset, size):
    camera, light = Camera(), np.full((*size, 2), 0.4, np.float32)
    log = watch(preset, camera.film(light, 14))
    log.expect(0)
    assert log.detector.state == "watching"
    light[: size[0] // 2 + 1, : size[1] // 2 + 1] = 0.9
    for result in log.play(camera.film(light, 3)).results[-3:]:
        assert result.mask.shape == size
        assert not np.isnan(result.statistic).any()


@every_preset
@pytest.mark.parametrize("level", [0, 100, 255])
def test_a_blank_scene_is_quiet(preset, level):
    log = watch(preset, [np.full((16, 24, 3), level, np.uint8)] * 18)
    assert not any(result.changed or result.events or result.notice for result in log.results)


@every_preset
@pytest.mark.parametrize("since", [0, 13])
@pytest.mark.parametrize("filling", ["not valid", np.nan, np.inf, -np.inf])
def test_what_is_not_valid_is_no_change(preset, since, filling):
    frames, place = short_film(camera=Camera(dtype=np.float32, white=1))
    hole, log = box(place.shape, 29, 0, 11, 21), Log(preset, **QUICK[preset])
    log.play(frames[:since])
    for number, frame in enumerate(frames[since:]):
        frame[hole, 1] = 1e6 * number if filling == "not valid" else filling
        log.play([frame], ~hole if filling == "not valid" else None)
    assert_finds(log, place, preset)
    assert not any(result.mask[hole].any() for result in log.results)
    assert not any(np.isnan(result.statistic).any() for result in log.results)


@every_preset
@pytest.mark.parametrize("blind", [0, 5, 13])
def test_a_frame_with_nothing_valid_is_passed_over(preset, blind):
    log = watch(preset, FRAMES[:blind]).play([0 * FRAMES[0]], np.zeros(PLACE.shape, bool))
    assert_finds(log.play(FRAMES[blind + 1 :]), PLACE, preset)


@every_preset
def test_the_callers_arrays_are_neither_kept_nor_altered(preset):
    valid = ~box(PLACE.shape, 0, 0, 4, 4)
    expected, log = watch(preset, FRAMES, valid), Log(preset, **QUICK[preset])
    for frame in FRAMES:
        lent = [frame.copy(), valid.copy()]
        log.play(lent[:1], lent[1])
        np.testing.assert_array_equal(lent[0], frame)
        np.testing.assert_array_equal(lent[1], valid)
        lent[0][:], lent[1][:] = 0, False  # as an SDK reuses its buffer
        references = list(map(weakref.ref, lent))
        lent.clear()
        if any(reference() is not None for reference in references):
            gc.collect()
        assert all(reference() is None for reference in references)
    for one, other in zip(log.results, expected.results, strict=True):
        assert_same(one, other)


@every_preset
def test_a_results_images_are_the_same_whenever_they_are_asked_for(preset):
    late, detector = watch(preset, FRAMES), cpd.Detector(preset, **QUICK[preset])
    for frame, result in zip(FRAMES, late.results, strict=True):
        assert_same(detector.update(frame), result)


BAD_FRAMES = [
    (FRAMES[0].astype(np.complex64), None, "complex64"),
    (FRAMES[0].astype(object), None, "object"),
    (FRAMES[0].astype(np.int64), None, "int64"),
    (FRAMES[0][0, 0], None, r"\(3,\)"),
    (FRAMES[0][None], None, r"\(1, 32, 40, 3\)"),
    (FRAMES[0][:0], None, r"\(0, 40, 3\)"),
    (FRAMES[0], np.ones((40, 32), bool), "valid"),
    ([[1, 2], [3]], None, None),
    (None, None, None),
]


@every_preset
def test_a_bad_frame_is_named_and_leaves_no_trace(preset):
    detector = cpd.Detector(preset, **QUICK[preset])
    for number, expected in enumerate(watch(preset, FRAMES).results):
        for bad, valid, cause in BAD_FRAMES:
            with pytest.raises(cpd.FrameError, match=cause):
                detector.update(bad, valid)
        for other in (FRAMES[0][1:], FRAMES[0][..., 1:], np.uint16(FRAMES[0])) if number else ():
            with pytest.raises(cpd.FrameShapeError):
                detector.update(other)
        assert_same(detector.update(FRAMES[number]), expected)


def test_without_the_c_kernels_it_warns_once_and_finds_the_same():
    expected = {preset: watch(preset, FRAMES).results for preset in QUICK}
    with mock.patch.dict(sys.modules), pytest.warns(RuntimeWarning) as warnings:
        for name in [name for name in sys.modules if name.partition(".")[0] == "cpd"]:
            del sys.modules[name]
        sys.modules["cpd.kernels._native"] = None  # its import now fails
        for preset, results in expected.items():
            detector = importlib.import_module("cpd").Detector(preset, **QUICK[preset])
            for frame, compiled in zip(FRAMES, results, strict=True):
                result = detector.update(frame)
                np.testing.assert_array_equal(result.mask, compiled.mask)
                np.testing.assert_allclose(result.statistic, compiled.statistic, 1e-2, 1e-3)
    assert ["C compiler" in str(warning.message) for warning in warnings] == [True]
