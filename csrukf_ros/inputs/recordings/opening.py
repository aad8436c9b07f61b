"""Opens a bag, a CSV folder or a log, with the configuration that goes with it."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from math import nan
from pathlib import Path

from csrukf_ros.dependencies import refuse_old
from csrukf_ros.errors import CsrukfError, listed
from csrukf_ros.inputs.bags.storage import bag_files
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, id_map, require_places
from csrukf_ros.inputs.configuration.loading import Configuration, SiteOptions, anchors_in
from csrukf_ros.inputs.configuration.site_files import heights_of, saved_anchors
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.inputs.messages.carried_anchors import UnplacedKitError
from csrukf_ros.inputs.messages.intake import Intake
from csrukf_ros.inputs.recordings.csv_folder import carries_anchors, find_file, read_csv_folder
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory
from csrukf_ros.inputs.recordings.unlisted import with_every_anchor
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.inputs.tables.trajectory_file import read_trajectory
from csrukf_ros.tracking.admission.mounts import checked_tags
from csrukf_ros.tracking.events import Tags

Say = Callable[[str], None]


@dataclass(frozen=True)
class DriveOptions:
    """As the command line's. `truth` and each of `versus` is a file, or else a topic."""

    site: SiteOptions = field(default_factory=SiteOptions)
    truth: str | None = None
    truth_frames: Sequence[str] | None = None
    time_offset: int = 0  # ns
    definitions: Sequence[Path] = ()
    versus: Sequence[str] = ()

    @property
    def files(self) -> list[Path]:
        return [*self.site.files, *(Path(each) for each in (self.truth, *self.versus) if each)]


@dataclass(frozen=True)
class Opener:
    """What it opens stays open until `stack` is closed. `known` sites name anchors, if none are."""

    options: DriveOptions
    stack: ExitStack
    say: Say
    warn: Say
    known: Sequence[KnownSite] = ()

    def placed(self, path: Path) -> tuple[Recording, Configuration]:
        """Every anchor must have its place, unless the site is to be learnt."""
        configuration = self._configuration(path)
        if configuration.settings.learn:
            return self._with_any_anchors(path, configuration, None)
        require_places(configuration.anchors)
        return self._finished(path, self._open(path, configuration), configuration)

    def unplaced(self, path: Path, anchor_height: float | None) -> tuple[Recording, Configuration]:
        """Anchors need no place, and with an `anchor_height` no list."""
        return self._with_any_anchors(path, self._configuration(path), anchor_height)

    def as_it_is(self, path: Path) -> tuple[Recording, Configuration]:
        """Anchors may have no place, or there may be none."""
        settings, anchors = self._configuration(path)
        try:
            recording = self._open(path, Configuration(settings, anchors))
        except UnplacedKitError as error:
            anchors = dict.fromkeys(error.names, (nan, nan, settings.anchor_height))
            recording = self._open(path, Configuration(settings, anchors))
        return recording, Configuration(settings, anchors or dict(recording.anchors))

    def _with_any_anchors(
        self, path: Path, configuration: Configuration, anchor_height: float | None
    ) -> tuple[Recording, Configuration]:
        settings, anchors = configuration
        if anchor_height is None and settings.has_anchor_height:
            anchor_height = settings.anchor_height

        def opened(anchors: Anchors, say: Say) -> Recording:
            return replace(self, say=say)._open(path, Configuration(settings, anchors))

        if anchor_height is None:
            anchors = anchors or heights_of(*self.known) or saved_anchors(settings)
            recording = opened(anchors, self.say)
        else:
            recording, anchors = with_every_anchor(opened, anchors, anchor_height, self.say)
        return self._finished(path, recording, Configuration(settings, anchors))

    def _configuration(self, path: Path) -> Configuration:
        if not path.exists():
            raise CsrukfError(f"{path}: no such file or folder")
        say = self.say
        settings, anchors = self.options.site.load(self.warn, say, may_be_unplaced=True)
        folder = None
        if path.is_dir():
            folder = path
        elif _is_text(path):
            folder = path.parent
        if not anchors and folder and (file := find_file(folder, "anchors")):
            # A list that merely lies beside a lone log yields to the anchors that the log carries.
            if folder != path and carries_anchors(path, settings.input):
                say(
                    f"{file} is not used, since the ranges carry anchors: to use it, give --anchors"
                )
            else:
                anchors = anchors_in(file, settings, say)
        if not settings.tags and path.is_dir() and (tags := find_file(path, "tags")):
            places = read_anchors(tags, "tag", ids=settings.input.tag_ids, say=say)
            settings = replace(settings, tags=checked_tags(Tags(places)))
        return Configuration(settings, anchors)

    def _open(self, path: Path, configuration: Configuration) -> Recording:
        """With the truth, and the topics among `versus`."""
        if not _is_text(path):
            return self._open_bag(path, configuration)
        for name in (self.options.truth, *self.options.versus):
            if name and not _file(name):
                raise CsrukfError(f"{name}: no such file")
        settings, known = configuration.settings, id_map(configuration.anchors)
        read = read_csv_folder(path, settings, known, _file(self.options.truth), self.say)
        without_tf = Intake(settings, known)
        return read._replace(findings=lambda: without_tf.findings | read.findings())

    def _open_bag(self, path: Path, configuration: Configuration) -> Recording:
        # Loaded here, so that CSV replay works without rosbags.
        refuse_old("rosbags")
        from csrukf_ros.inputs.bags.bag import Bag
        from csrukf_ros.inputs.bags.bag_recording import read_bag
        from csrukf_ros.inputs.bags.topics import Wanted, choose_topics

        if not bag_files(path):
            raise CsrukfError(
                f"{path} is neither a bag (.mcap, .db3, .bag) nor a folder with ranges.csv"
            )
        options, settings, say = self.options, configuration.settings, self.say
        anchors, truth_file = id_map(configuration.anchors), _file(options.truth)
        truth = read_trajectory(truth_file, settings.input.time_unit, say) if truth_file else None
        bag = Bag(path, options.definitions, self.stack, self.warn)
        wanted = Wanted(
            namespace=options.site.namespace or "",
            truth=None if truth_file else options.truth,
            finds_truth=not truth_file,
            versus=[name for name in options.versus if not _file(name)],
        )
        topics = choose_topics(bag, settings, anchors, wanted, self.warn)
        if topics.ranges.preset:
            say(f"the ranges fit input.preset {topics.ranges.preset}, so that is used")
        for role, chosen in (topics._asdict() | {"ranges": topics.ranges.places}).items():
            if chosen:
                listed = chosen if isinstance(chosen, str) else ", ".join(chosen)
                say(f"{role.replace('_', ' ')}: {listed}")
        frame, child = options.truth_frames or (settings.global_frame_id, settings.base_frame_id)
        recording = read_bag(bag, topics, settings, anchors, (frame, child), self.warn)
        return recording._replace(truth=lambda: truth) if truth else recording

    def _finished(
        self, path: Path, recording: Recording, configuration: Configuration
    ) -> tuple[Recording, Configuration]:
        """With the files among `versus`, the truth's time offset, and the anchors it carries."""
        settings, anchors = configuration
        tracks = {
            name: read_trajectory(file, settings.input.time_unit, self.say)
            for name in self.options.versus
            if (file := _file(name))
        }

        def shifted_truth() -> Trajectory | None:
            truth = recording.truth()
            return truth._replace(stamps=truth.stamps + self.options.time_offset) if truth else None

        whole = recording._replace(truth=shifted_truth, others=lambda: recording.others() | tracks)
        return whole, Configuration(settings, anchors or self._carried(path, recording))

    def _carried(self, path: Path, recording: Recording) -> Anchors:
        if not recording.anchors:
            hint = f", or put anchors.csv in {path}" if path.is_dir() else ""
            raise CsrukfError(
                f"no anchors are given: use --params or --anchors{hint}; "
                "if each range comes with its anchor's place, set input.anchor_position; "
                "csrukf calibrate --anchor-height finds them, and so does learn with anchor_height"
            )
        places = [f"{name} {list(at)}" for name, at in recording.anchors.items()]
        self.say(f"anchors, as the ranges carry them: {listed(places)}")
        return dict(recording.anchors)


def _is_text(path: Path) -> bool:
    return find_file(path, "ranges") is not None if path.is_dir() else not bag_files(path)


def _file(name: str | None) -> Path | None:
    return Path(name) if name and Path(name).is_file() else None
