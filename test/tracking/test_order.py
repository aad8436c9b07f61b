from random import Random

from csrukf_ros.tracking.admission.sequencer import Sequencer
from csrukf_ros.tracking.events import SECOND, RangeEpoch

MS = SECOND // 1000


def passed(sequencer, arrivals):
    """Each epoch's stamp and time of release, for (arrival, stamp, topic) in milliseconds."""
    released = []
    for now in range(arrivals[-1][0] + 100):
        for _, stamp, topic in (each for each in arrivals if each[0] == now):
            sequencer.push(RangeEpoch(stamp * MS, []), now * MS, topic)
        released += [(epoch.stamp // MS, now) for epoch in sequencer.ready(now * MS)]
    return released


def test_topics_in_any_order_come_out_in_stamp_order_within_max_wait():
    random, arrivals = Random(0), []
    for start in range(0, 5000, 100):
        heard = [(start + k, name) for k, name in enumerate("abcd") if random.random() < 0.8]
        arrivals += sorted((start + random.randrange(45), *each) for each in heard)
    released = passed(Sequencer(0.05, "abcd"), arrivals)
    assert [stamp for stamp, _ in released] == sorted(stamp for _, stamp, _ in arrivals)
    arrival_of = {stamp: arrival for arrival, stamp, _ in arrivals}
    assert max(now - arrival_of[stamp] for stamp, now in released) == 50


def test_the_wait_ends_once_every_topic_has_caught_up():
    assert passed(Sequencer(0.05, "ab"), [(0, 7, "b"), (3, 7, "a")]) == [(7, 3), (7, 3)]


def test_one_topic_waits_only_once_it_has_shown_disorder():
    arrivals = [(0, 2, "a"), (1, 1, "a"), (100, 102, "a"), (101, 101, "a")]
    assert passed(Sequencer(0.05, "a"), arrivals) == [(2, 0), (1, 51), (101, 150), (102, 150)]


def test_a_clock_that_starts_again_is_not_sorted_into_the_old_one():
    arrivals = [(0, 9000, "a"), (1, 5, "b"), (2, 4, "a")]
    assert [stamp for stamp, _ in passed(Sequencer(0.05, "ab"), arrivals)] == [9000, 4, 5]
