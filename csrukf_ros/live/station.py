"""`csrukf live`: from a source's events to the board."""

from collections.abc import Callable
from time import monotonic_ns
from typing import NamedTuple

from csrukf_ros.inputs.configuration.site_files import site_events
from csrukf_ros.live.crew import Crew, Say
from csrukf_ros.live.hearing import Hearing
from csrukf_ros.live.journal import Journal
from csrukf_ros.live.reporting import Reporter
from csrukf_ros.live.setup.editor import SiteEditor
from csrukf_ros.live.sources.source import Source
from csrukf_ros.live.tag import tracks_each_tag
from csrukf_ros.site.known.radio import placed_part
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import (
    SECOND,
    AnchorPositions,
    Event,
    ImuMount,
    OccupancyMap,
    RangeEpoch,
    TagHeight,
    TagMount,
    Tags,
)
from csrukf_ros.viewer import backdrop
from csrukf_ros.viewer.board import Board
from csrukf_ros.viewer.scene import Dot, dot_of, links_of

REPORT_INTERVAL = SECOND // 2


class Outlets(NamedTuple):
    """`on_pose` gets each tag's id and dot."""

    board: Board
    say: Say
    warn: Say
    on_pose: Callable[[str, Dot], None] | None = None
    journal: Journal | None = None


class Station:
    """Call `step` until the source is over. Only that thread touches the trackers."""

    def __init__(self, source: Source, editor: SiteEditor, outlets: Outlets) -> None:
        self._source, self._editor, self._outlets = source, editor, outlets
        settings = editor.draft.given.settings
        self._is_fleet = tracks_each_tag(settings, source.may_have_many_tags)
        self._lasting: dict[type, Event] = {}
        self._plan: backdrop.Backdrop | None = None
        for event in site_events(settings):
            self._remember(event)
        self._hearing = Hearing()
        self._reporter = Reporter(source, editor, self._hearing, outlets.say, outlets.warn)
        self._edition, self._crew = editor.edition, self._new_crew()
        self._reported = 0
        self.poses = 0

    def step(self) -> None:
        events, last_fit = self._source.read(), self._editor.last_fit
        if self._edition != self._editor.edition:
            self._follow_the_draft()
        for event in events:
            self._process(event)
        self._crew.attend(last_fit)
        self._outlets.board.show_backdrop(self._editor.picture or self._plan)
        if monotonic_ns() - self._reported >= REPORT_INTERVAL:
            self._report()

    def close(self) -> None:
        try:
            self._report()
            self._crew.close(is_the_end=True)
        finally:
            self._flush_journal()

    def _new_crew(self) -> Crew:
        say, warn = self._outlets.say, self._outlets.warn
        return Crew(self._editor.draft, self._is_fleet, self._lasting.values(), say, warn)

    def _follow_the_draft(self) -> None:
        self._crew.close(is_the_end=False)
        self._edition = self._editor.edition
        self._crew = self._new_crew()
        self._outlets.board.clear_tags()
        self._hearing.forget_verdicts()
        self._report()

    def _remember(self, event: Event) -> None:
        if isinstance(event, OccupancyMap | TagMount | TagHeight | Tags | ImuMount):
            self._lasting[type(event)] = event
        if isinstance(event, OccupancyMap):
            self._plan = backdrop.of_grid(event)

    def _process(self, event: Event) -> None:
        board, journal = self._outlets.board, self._outlets.journal
        if journal:
            journal.keep(event)
        if isinstance(event, RangeEpoch):
            self._hearing.hear(event, monotonic_ns())
        elif isinstance(event, AnchorPositions):
            if not self._editor.adopt({name: tuple(at) for name, at in event.positions.items()}):
                return
        else:
            self._remember(event)
        for tag, estimate in self._crew.process(event):
            dot = dot_of(estimate)
            board.post(tag.id, dot)
            board.post_links(tag.id, links_of(estimate))
            self._hearing.judge(estimate)
            if estimate.state is State.LOST:
                self._hearing.note_lost(tag.id, monotonic_ns())
            self.poses += 1
            if self._outlets.on_pose:
                self._outlets.on_pose(tag.id, dot)

    def _report(self) -> None:
        self._reported = now = monotonic_ns()
        self._editor.note_tags(len(self._outlets.board.tags))
        self._flush_journal()
        journal = self._outlets.journal
        status = self._reporter.status(self._crew, journal.findings if journal else {}, now)
        self._outlets.board.show(status)

    def _flush_journal(self) -> None:
        if journal := self._outlets.journal:
            draft, learner = self._editor.draft, self._crew.learner
            if learner:
                draft = draft.walked(learner.site)
            journal.flush(placed_part(draft.given), draft.site, self._is_fleet)
