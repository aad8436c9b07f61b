"""What the user is told: each link's verdict, the state, and incidents."""

import numpy as np
import pytest

from csrukf_ros.tracking.estimate import LinkReport, State, Verdict
from csrukf_ros.tracking.estimation.incidents import Incidents
from csrukf_ros.tracking.estimation.reports import Reporter
from csrukf_ros.tracking.estimation.revision import Revision
from csrukf_ros.tracking.estimation.standing import Standing
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.site import SITE_PRIOR
from csrukf_ros.tracking.settings import Settings, Stages
from csrukf_ros.tracking.tally import Tally
from support.estimator import ANCHORS, Bench, distances_to, observation

LOS, NLOS, SHORT, FROZEN = Verdict
NOISE = 0.05


def report_of(reporter, link, residual, blocked=0.0):
    revision = Revision(SITE_PRIOR, {link: 5.2}, 0.0, 5.0, 0.0, np.zeros(0))
    return reporter.reports([link], [residual], [blocked], revision, NOISE)[0]


@pytest.mark.parametrize(
    ("residual", "blocked", "verdict", "radius"),
    [
        (0.05, 0.1, LOS, 0.0),
        (0.05, 0.9, NLOS, 5.2),
        (1.0, 0.1, NLOS, 5.2),
        (-0.2, 0.1, LOS, 0.0),
        (-1.0, 0.9, SHORT, 0.0),
    ],
)
def test_a_verdict_follows_the_filter_unless_the_range_is_far_out(
    residual, blocked, verdict, radius
):
    report = report_of(Reporter(Stages()), Bench().group.links[0], residual, blocked)
    assert (report.verdict, report.radius) == (verdict, radius)


def test_a_repeated_value_keeps_its_report_until_it_is_frozen():
    reporter, link = Reporter(Stages()), Bench().group.links[0]
    link.hear(SECOND // 10, observation(link.anchor, 5.001), NOISE)
    first = report_of(reporter, link, 0.0)
    link.hear(SECOND // 5, observation(link.anchor, 5.001), NOISE)
    assert report_of(reporter, link, -1.0) == first
    link.hear(3 * SECOND, observation(link.anchor, 5.001), NOISE)
    assert report_of(reporter, link, -1.0).verdict is FROZEN


def state_after(verdicts, seconds=0.0, silence=0.0, std=0.1, has_rival=False, has_odometry=False):
    """The verdicts hold for some `seconds`, and then nothing is heard."""
    standing, links = Standing(2), Bench().links
    for step, stamp in enumerate(range(0, round(seconds * SECOND) + 1, SECOND // 10)):
        heard = [observation(anchor, 5 + step / 100) for anchor in ANCHORS[: len(verdicts)]]
        reports = [LinkReport("", 5.0, 0.0, 0.0, verdict) for verdict in verdicts]
        standing.hear(stamp, links.hear(stamp, heard, None), reports, has_odometry)
    return standing.state(stamp + round(silence * SECOND), std, has_rival, Settings())


@pytest.mark.parametrize(
    ("verdicts", "case", "state"),
    [
        ([LOS] * 3, {}, State.TRACKING),
        ([NLOS] * 3, {}, State.TRACKING),
        ([NLOS] * 3, {"std": 0.7}, State.DEGRADED),
        ([LOS] * 2, {}, State.DEGRADED),
        ([LOS] * 4, {"has_rival": True}, State.DEGRADED),
        ([LOS] * 4, {"silence": 2.5}, State.DEGRADED),
        ([LOS], {"has_odometry": True}, State.DEGRADED),
        ([LOS], {}, State.LOST),
        ([LOS] * 4, {"silence": Settings().lost_timeout + 0.1}, State.LOST),
        ([LOS] * 4, {"std": Settings().lost_std + 0.1}, State.LOST),
        ([LOS, LOS, LOS, SHORT], {"seconds": 1.5}, State.TRACKING),
        ([LOS, LOS, NLOS, SHORT], {"seconds": 0.5}, State.TRACKING),
        ([LOS, LOS, NLOS, SHORT], {"seconds": 1.5}, State.LOST),
    ],
)
def test_the_state(verdicts, case, state):
    assert state_after(verdicts, **case) is state


class Watched:
    """Tracks at (3, 4) whose heading is unknown."""

    def __init__(self):
        self.tracks, self.notes = Bench(distances_to((3, 4))).gaussian_sum((3.0, 4.0)), Tally()
        self._incidents = Incidents(self.notes)

    def counts(self, grip=1.0, heading=None, before=None):
        hypotheses, layout = self.tracks.hypotheses, self.tracks.layout
        if heading is not None:
            hypotheses.bank.redraw(layout.heading, np.array(heading), 0.1)
        moment = self.tracks.moment._replace(is_driven=True)
        self._incidents.watch(hypotheses, layout, np.full(3, grip), moment, before)
        return self.notes.counts


def test_a_slip_is_counted_once_until_the_wheels_surely_grip_again():
    watched = Watched()
    counts = [watched.counts(grip)["slipped"] for grip in (1.0, 0.0, 0.0, 0.5, 0.0, 1.0, 0.0)]
    assert counts == [0, 1, 1, 1, 1, 1, 2]


def test_only_a_heading_that_was_known_can_be_lost():
    watched = Watched()
    counts = [watched.counts(heading=each)["turned"] for each in ((0, 0), (0, 1), (0, 0.2))]
    assert counts == [0, 0, 1]


def test_a_new_leader_is_a_relocation_only_if_it_is_elsewhere():
    watched = Watched()
    counts = [watched.counts(before=np.array(each))["relocated"] for each in ((3.2, 4), (6, 8))]
    assert counts == [0, 1]
    assert "5.0 m away" in watched.notes.latest["relocated"]
