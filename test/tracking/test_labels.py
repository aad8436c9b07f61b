import pytest

from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.admission.sequencer import Sequencer
from csrukf_ros.tracking.estimate import Verdict
from csrukf_ros.tracking.events import SECOND, Labels, Odometry, RangeEpoch
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker

MS = SECOND // 1000
EPOCH = RangeEpoch(100 * MS, [])


def verdicts_of_a0(labels):
    """Over ten epochs, given labels as (epoch index, probability, source) before any range."""
    scenario = SCENARIOS["open"]
    tracker, moments = (
        Tracker(scenario.world.anchors, Settings(preset="paper")),
        list(Simulation(scenario).run(1)),
    )
    for index, probability, source in labels:
        tracker.process(Labels(moments[0].stamp + index * 100 * MS, [("a0", probability)], source))
    links = [link for m in moments for link in tracker.process(m.epoch)[0].links]
    return "".join("N" if k.verdict is Verdict.NLOS else "." for k in links if k.anchor_id == "A0")


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([(2, 1.0, "a")], "..NNNNNN.."),
        ([(2, 1.0, "a"), (4, 0.0, "a")], "..NN......"),
        ([(4, 0.0, "a"), (2, 1.0, "a")], "..NN......"),
        ([(2, 1.0, "a"), (4, 0.0, "b")], "..NNNNNN.."),
        ([(10**6, 0.0, "a"), (2, 1.0, "a"), (2, 0.0, "a")], "..NNNNNN.."),
    ],
)
def test_labels_apply_from_their_stamp_until_replaced_or_expired(labels, expected):
    assert verdicts_of_a0(labels) == expected


def waiting_sequencer():
    sequencer = Sequencer(max_wait=0.05)
    sequencer.expect_labels("nlos")
    sequencer.push(EPOCH, 0)
    assert list(sequencer.ready(49 * MS)) == []
    return sequencer


def test_with_no_label_source_there_is_no_wait():
    sequencer = Sequencer(max_wait=0.05)
    sequencer.push(EPOCH, 0)
    assert list(sequencer.ready(0)) == [EPOCH]


def test_the_wait_ends_with_the_epochs_own_label():
    sequencer = waiting_sequencer()
    sequencer.push(Labels(0, [], "nlos"), MS)
    assert list(sequencer.ready(MS)) == []
    sequencer.push(Labels(EPOCH.stamp, [], "nlos"), MS)
    assert list(sequencer.ready(MS)) == [EPOCH]


def test_the_wait_is_bounded_and_a_silent_source_is_given_up():
    sequencer = waiting_sequencer()
    assert list(sequencer.ready(50 * MS)) == [EPOCH]
    sequencer.expect_labels("nlos")
    sequencer.push(EPOCH, 3 * SECOND)
    assert list(sequencer.ready(3 * SECOND)) == [EPOCH]


@pytest.mark.parametrize(("last", "waits"), [(80, True), (90, False)])
def test_odometry_is_awaited_only_when_a_sample_is_due(last, waits):
    sequencer = Sequencer(max_wait=0.05)
    for stamp in (last - 20, last):
        sequencer.push(Odometry(stamp * MS, 0, 0, 0), 0)
    sequencer.push(EPOCH, 0)
    assert list(sequencer.ready(0)) == ([] if waits else [EPOCH])


def test_a_backlog_is_dropped_except_for_its_newest_epoch():
    sequencer = Sequencer(max_wait=0.0)
    for stamp in range(5):
        sequencer.push(RangeEpoch(stamp, []), stamp)
    assert sequencer.drop_older(100) == 4
    assert [epoch.stamp for epoch in sequencer.ready(100)] == [4]
