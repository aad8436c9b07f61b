import numpy as np
import pytest

from csrukf_ros.simulation.radio import Radio, RadioErrors
from csrukf_ros.simulation.world import World

ANCHOR = {"a": (0.0, 0.0, 4.0)}


def ranges(errors, **obstacles):
    """For 1,000 s at 10 Hz, from five metres."""
    radio = Radio(World(ANCHOR, [], **obstacles), errors, seed=0)
    return [each for step in range(10_000) for each in radio.measure(step / 10, (3.0, 0.0), 0.0)]


def lengths(errors, **obstacles):
    return np.array([each.range for each in ranges(errors, **obstacles)])


def test_ranges_are_slant_and_carry_offset_and_scale():
    assert lengths(RadioErrors(offset=0.3, scale=1.1)).mean() == pytest.approx(5.8, abs=0.01)


def test_a_walls_bias_persists_and_a_persons_passes():
    behind_wall = lengths(RadioErrors(), walls=[((1, -1), (1, 1))]) - 5
    assert behind_wall.mean() == pytest.approx(0.6, abs=0.1)
    assert np.corrcoef(behind_wall[1:], behind_wall[:-1])[0, 1] > 0.9
    passed = ranges(RadioErrors(labelled=True), walks=[((1, -3.5), (1, 3.5))])
    assert np.mean([each.nlos for each in passed]) == pytest.approx(0.1, abs=0.02)


def test_faults_come_at_their_stated_rates():
    assert len(lengths(RadioErrors(dropouts=0.2))) == pytest.approx(8000, rel=0.03)
    assert np.mean(np.abs(lengths(RadioErrors(wild=0.1)) - 5) > 0.3) == pytest.approx(0.1, abs=0.02)
    assert np.mean(np.diff(lengths(RadioErrors(freezes=0.05))) == 0) == pytest.approx(
        0.14, abs=0.05
    )
    mislabelled = ranges(RadioErrors(labelled=True, label_errors=0.2))
    assert np.mean([each.nlos for each in mislabelled]) == pytest.approx(0.2, abs=0.02)
