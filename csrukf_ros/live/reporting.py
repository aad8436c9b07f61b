"""Says how a station is doing, on the page and in the terminal."""

from csrukf_ros.errors import listed, sentence
from csrukf_ros.inputs.configuration.anchor_parameters import id_map
from csrukf_ros.live.crew import Crew, Say
from csrukf_ros.live.hearing import UNHEARD_FOR, Heard, Hearing
from csrukf_ros.live.setup.editor import SiteEditor
from csrukf_ros.live.sources.source import Source
from csrukf_ros.live.watching import LEARNING, LogLimit, RecentDrops, unusual
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS
from csrukf_ros.viewer.scene import FAULTY, Anchor, Json, Status

MOST_LISTED = 100  # anchors in the page's forms
SET_UP = "set_up"
NOTES = LEARNING, SET_UP  # findings that are steps on the way, and no faults


class Reporter:
    """`now` is monotonic, in nanoseconds."""

    def __init__(
        self, source: Source, editor: SiteEditor, hearing: Hearing, say: Say, warn: Say
    ) -> None:
        self._source, self._editor, self._hearing = source, editor, hearing
        self._say, self._warn = say, warn
        self._drops, self._limit = RecentDrops(), LogLimit()
        self._source_name = ""
        self._first_heard: int | None = None

    def status(self, crew: Crew, others: dict[str, str], now: int) -> Status:
        """It also logs what is new. `others` are more findings."""
        listed_anchors = self._editor.draft.given.anchors
        heard = self._hearing.by_name(crew.anchors if crew.learner else id_map(listed_anchors))
        drops = Tally.joined(crew.drops, self._source.drops)
        findings = self._source.findings() | others | unusual(self._drops.among(drops, now))
        findings |= crew.findings(now) | self._anchor_findings(crew, heard, now)
        anchors = self._hearing.anchors(crew.anchors, now)
        if findings.keys() <= {*NOTES}:  # any other finding says more of the cause
            findings |= _symptoms(anchors, self._hearing.lost_tags(now))
        self._log(findings, now)
        return Status(
            source=self._source.name,
            anchors=anchors,
            warnings=[sentence(text) for key, text in findings.items() if key not in NOTES],
            notes=[sentence(text) for key, text in findings.items() if key in NOTES],
            setup=self._setup(crew, heard, now),
        )

    def _anchor_findings(self, crew: Crew, heard: dict[str, Heard], now: int) -> dict[str, str]:
        recent = [name for name, each in heard.items() if now - each.last < UNHEARD_FOR]
        if not recent:
            self._first_heard = None
            return {}
        self._first_heard = self._first_heard or now
        if len(recent) < FEWEST_ANCHORS and now - self._first_heard > UNHEARD_FOR:
            return {
                "too_few": f"a position needs {FEWEST_ANCHORS} anchors, and the tag hears only "
                f"{listed(sorted(recent))}: check the others' power, and that they are within reach"
            }
        unplaced = sorted(name for name in recent if name not in crew.anchors)
        if crew.learner or not unplaced:
            return {}
        if not crew.anchors.by_name:
            return {SET_UP: "no anchor has a place yet: the page's Set-up tab gives them one"}
        return {
            "unknown_anchor": f"the ranges to anchor {listed(unplaced)} are not used: give each a "
            "place in the page's Set-up tab"
        }

    def _setup(self, crew: Crew, heard: dict[str, Heard], now: int) -> Json:
        editor, (settings, anchors) = self._editor, self._editor.draft.given
        names = sorted({*heard, *(crew.anchors.by_name if crew.learner else anchors)})
        ranges = {name: each.range for name, each in heard.items() if now - each.last < UNHEARD_FOR}
        return {
            "anchors": [{"id": name, "range": ranges.get(name)} for name in names[:MOST_LISTED]],
            "anchor_height": editor.draft.anchor_height,
            "tag_height": settings.tag_height if settings.has_tag_height else None,
            "is_walking": crew.learner is not None,
            "can_undo": editor.can_undo,
        }

    def _log(self, findings: dict[str, str], now: int) -> None:
        if self._source.name != self._source_name:
            self._source_name = self._source.name
            self._say(f"source: {self._source_name}")
        for key, text in self._limit.due(findings, now).items():
            (self._say if key in NOTES else self._warn)(text)


def _symptoms(anchors: list[Anchor], lost: list[str]) -> dict[str, str]:
    advice = "check every anchor's place and height. A kit gives 0, 0, 0 if it was never told"
    if lost:
        return {
            "lost": f"the ranges of tag {listed(lost)} fit no place: {advice}. A moving tag also "
            "needs a range to each anchor every second"
        }
    if faulty := [each.id for each in anchors if each.health == FAULTY]:
        return {
            "faulty": f"many ranges to anchor {listed(faulty)} are too short or frozen: {advice}"
        }
    return {}
