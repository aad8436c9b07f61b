from array import array

import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import InputSettings
from csrukf_ros.tracking.declaration import changed
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker


def test_integers_and_text_pass_for_floats():
    settings = changed(Settings(), {"epsilon": 2, "range_std": "0.25", "stages.noise": "False"})
    assert (repr(settings.epsilon), settings.range_std, settings.stages.noise) == (
        "2.0",
        0.25,
        False,
    )


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"eta_alpha": 3.9}, "eta_alpha must be from 4 to 100, not 3.9"),
        ({"range_std": float("nan")}, "finite number"),
        ({"range_std": True}, "finite number"),
        ({"preset": "best"}, "one of robust, paper"),
        ({"stages.noise": 2}, "stages.noise must be true or false"),
        ({"epsilom": 1}, "did you mean 'epsilon'"),
    ],
)
def test_a_bad_value_is_refused_with_its_reason(values, reason):
    with pytest.raises(CsrukfError, match=reason):
        changed(Settings(), values)


def test_a_list_may_come_as_text_or_as_an_array_of_integers():
    forms = "[10, 11]", "10,11", array("q", [10, 11])
    assert {InputSettings(anchor_ids=form).anchor_ids for form in forms} == {("10", "11")}


def test_the_constructor_checks_too():
    with pytest.raises(CsrukfError, match="epsilon"):
        Settings(epsilon=-1)


def test_only_live_settings_change_in_a_running_tracker():
    tracker = Tracker({"a": (0, 0)})
    tracker.retune(Settings(epsilon=1))
    with pytest.raises(CsrukfError, match="preset cannot change"):
        tracker.retune(Settings(preset="paper"))
    assert tracker.settings == Settings(epsilon=1)
