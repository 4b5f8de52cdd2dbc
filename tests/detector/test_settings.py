"""Settings: what is refused, and what can change while a detector runs."""

import numpy as np
import pytest
from detector.watching import Log, assert_same, last, short_film

import cpd

FRAMES, PLACE = short_film()


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("preset", "vidoe", "did you mean 'video'"),
        ("preset", 3, "choose from video"),
        ("false_alarm", 0.1, "did you mean 'false_alarm_rate'"),
        ("false_alarm_rate", 0, "at least 1e-15"),
        ("gamma", float("nan"), "above 0"),
        ("noise_sigma", float("inf"), "above 0"),
        ("fir_order", 2.5, "a whole number"),
        ("superpixel_size", "large", "a whole number"),
        ("sensitivity", None, "a number"),
        ("min_area", np.array([1, 2]), "a whole number"),
        ("slow_rate", 0.5, "less than fast_rate"),
    ],
)
def test_a_wrong_setting_is_named_with_what_is_allowed(key, value, advice):
    with pytest.raises(cpd.SettingsError, match=advice) as caught:
        cpd.Detector(**{"preset": "inline", key: value})
    assert caught.value.key == key


def test_settings_are_taken_as_people_and_numpy_write_them():
    loose = cpd.Detector(" Inline", false_alarm_rate="1e-4", fir_order=np.int64(3), gamma=1)
    exact = cpd.Detector("inline", false_alarm_rate=1e-4, fir_order=3, gamma=1.0)
    assert loose.settings == exact.settings


@pytest.mark.parametrize("side", [4, 10])
def test_superpixels_have_about_their_size(side):
    labels = Log(superpixel_size=side).play(FRAMES[:11]).detector.labels
    assert np.bincount(labels.ravel()).mean() ** 0.5 == pytest.approx(side, rel=0.3)


def test_retuning_keeps_what_was_learned_and_the_open_events():
    log = Log().play(FRAMES[:18])
    assert log.detector.retune("video", absorb_after=8)
    (story,) = log.play(FRAMES[14:18] * 3).expect(1)
    assert last(story).reason == "absorbed"


@pytest.mark.parametrize("setting", [{"min_area": 500}, {"confirm_frames": 9}])
def test_a_retuned_setting_holds_at_once(setting):
    log = Log().play(FRAMES[:13])
    assert log.detector.retune("video", **setting)
    log.play(FRAMES[13:]).expect(0)


def test_a_retuned_sensitivity_is_as_if_set_from_the_start():
    log, expected = Log().play(FRAMES[:13]), Log(sensitivity=0.2).play(FRAMES[:14]).results[-1]
    assert log.detector.retune("video", sensitivity=0.2)
    result = log.detector.update(FRAMES[13])
    margins = [np.median(one.statistic / one.threshold) for one in (result, expected)]
    assert margins[0] == pytest.approx(margins[1], rel=0.3)


def test_what_needs_a_new_start_is_declined_and_changes_nothing():
    log, expected = Log().play(FRAMES[:17]), Log().play(FRAMES[:18]).results[-1]
    assert not log.detector.retune("inline")
    assert not log.detector.retune("video", superpixel_size=4, min_area=500)
    with pytest.raises(cpd.SettingsError):
        log.detector.retune("video", min_area=0)
    assert_same(log.detector.update(FRAMES[17]), expected)
