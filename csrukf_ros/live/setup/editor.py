"""Owns the draft. The server's worker changes it, and the station follows in its own time."""

from collections import deque
from concurrent.futures import CancelledError, Future
from threading import Lock

from csrukf_ros.errors import CsrukfError, capitalized
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, id_map
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.live.setup.commands import COMMANDS, number
from csrukf_ros.live.setup.draft import Draft
from csrukf_ros.live.setup.saving import Saver
from csrukf_ros.tracking.limits import MAX_RANGE
from csrukf_ros.viewer.backdrop import Backdrop, of_picture
from csrukf_ros.viewer.scene import Json

MOST_UNDONE = 50
SMALLEST_PICTURE, FIRST_PICTURE = 0.1, 10.0  # m wide
AROUND = 1.2  # times the site's size, at which a new picture is shown


class SiteEditor:
    """`edition` counts the user's drafts.

    While the user waits for a walk's last fit, `last_fit` is the future that the station fulfils.
    """

    def __init__(self, draft: Draft, picture: Backdrop | None, saver: Saver) -> None:
        self._draft, self.picture, self._saver = draft, picture, saver
        self._lock = Lock()
        self._earlier: deque[Draft] = deque(maxlen=MOST_UNDONE)
        self._has_many_tags = False
        self._saved_draft, self._saved_picture = draft, picture
        self._is_closed = False
        self.edition = 0
        self.last_fit: Future[KnownSite] | None = None

    @property
    def draft(self) -> Draft:
        return self._draft

    @property
    def is_saved(self) -> bool:
        is_same = self._draft is self._saved_draft or self._draft.follows_kit
        return is_same and self.picture is self._saved_picture

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def adopt(self, carried: Anchors) -> bool:
        """The kit's own anchors, unless the user has chosen others."""
        with self._lock:
            if self._draft.follows_kit:
                self._draft = self._draft.with_kits(carried)
            return self._draft.follows_kit

    def note_tags(self, count: int) -> None:
        """How many are present. None may be, just after a change."""
        if count:
            self._has_many_tags = count > 1

    def obey(self, command: Json) -> str:
        name = command.get("do")
        if name == "save":
            return self._save()
        if name == "finish":
            return self._finish_walk()
        if name == "undo":
            return self._undo()
        if name == "picture_width":
            return self._scale_picture(number(command, "width", SMALLEST_PICTURE, MAX_RANGE))
        if name == "remove_picture":
            self.picture = None
            return ""
        if not isinstance(name, str) or name not in COMMANDS:
            raise CsrukfError("there is no such command")
        if self._draft.walk:
            raise CsrukfError("the site is still being learnt: finish the walk first")
        draft, answer = COMMANDS[name](self._draft, command)
        self._take(draft)
        return answer

    def take_picture(self, data: bytes) -> str:
        middle, points = self._draft.middle, self._draft.points
        size = 2 * max((abs(each - middle) for each in points), default=0.0)
        width = round(AROUND * size, 1) or FIRST_PICTURE
        self.picture = of_picture(data, middle, width)
        return "now give the picture's width, and move the site onto it"

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            if self.last_fit:
                self.last_fit.cancel()

    def _take(self, draft: Draft) -> None:
        id_map(draft.given.anchors)  # raises if one has gone out of range
        with self._lock:
            self._earlier.append(self._draft)
            self._draft = draft
            self.edition += 1

    def _undo(self) -> str:
        if not self._earlier:
            raise CsrukfError("there is nothing to undo")
        with self._lock:
            self._draft = self._earlier.pop()
            self.edition += 1
        return ""

    def _scale_picture(self, width: float) -> str:
        if not self.picture:
            raise CsrukfError("there is no picture")
        self.picture = self.picture.scaled_to(width)
        return ""

    def _finish_walk(self) -> str:
        with self._lock:
            if self._is_closed or not self._draft.walk:
                raise CsrukfError("no walk is under way")
            self.last_fit = fit = Future[KnownSite]()
        try:
            site = fit.result()
        except CancelledError:
            raise CsrukfError("the program was stopped") from None
        finally:
            self.last_fit = None
        self._take(self._draft.walked(site))
        self._earlier.clear()  # one Undo too many must not cost the walk
        doubt = max(each.std for each in site.anchors.values())
        return (
            f"the walk has placed {len(self._draft.placed)} anchors, to about ±{doubt:.2f} m, and "
            "perhaps as their mirror image"
        )

    def _save(self) -> str:
        walked = [self._finish_walk()] if self._draft.walk else []
        role = self._draft.given.settings.role
        if self._has_many_tags:  # or the node would take them for one
            role = "tags"
        path, warnings = self._saver.save(self._draft, self.picture, role)
        if self._draft.site.is_surveyed:
            warnings.append(f"keep its survey, {path.stem}.survey.json, beside it")
        if role == "tags":
            warnings.append("it has role: tags, so the node tracks each tag on its own")
        self._saved_draft, self._saved_picture = self._draft, self.picture
        advice = "give it to csrukf live as --params, or to ros2 launch as params_file"
        return ". ".join(
            map(capitalized, [f"the site is saved in {path}", advice, *walked, *warnings])
        )
