"""The anchors' positions as a kit reports them beside its ranges."""

from collections.abc import Iterable

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import AnchorId, AnchorPositions
from csrukf_ros.tracking.tally import Tally

MOST_CARRIED = 500
_FEWEST_USABLE = 3  # anchors, to fix a position in the plane
UNPLACED = "unplaced_anchor"


class UnplacedKitError(CsrukfError):
    """The kit's own positions are unusable. `names` are some of its anchors."""

    def __init__(self, text: str, names: Iterable[str]) -> None:
        super().__init__(text)
        self.names = list(names)


class CarriedAnchors:
    """A position counts once it has come twice in a row, since serial lines get garbled.

    If they `are_optional`, every range is used, and one bad position voids them all.
    """

    def __init__(self, drops: Tally, are_optional: bool = False) -> None:
        self._drops, self._are_optional, self.are_void = drops, are_optional, False
        self.positions: Anchors = {}
        self._has_news = False
        self.findings: dict[str, str] = {}
        self._last: Anchors = {}

    def hear(self, anchor_id: AnchorId, given: Iterable[float]) -> bool:
        """Whether the range that came with this position can be used."""
        return self.are_void or self._hear(str(anchor_id), tuple(given)) or self._are_optional

    def _hear(self, name: str, position: tuple[float, ...]) -> bool:
        if self.positions.get(name) == position:
            self._last.pop(name, None)
            return True
        if self._last.get(name) != position:
            if len(self._last) >= MOST_CARRIED:
                self._last.clear()
            self._last[name] = position
            return False
        try:
            self._place(name, position)
        except CsrukfError as error:
            if self._are_optional:
                self.positions, self.are_void = {}, True
                self._has_news = True
            else:
                self._drops.add(UNPLACED, str(error))
                self.findings[UNPLACED] = str(error)
            return False
        return True

    def take_news(self) -> AnchorPositions | None:
        """All `positions`, if they have changed since the last call."""
        has_news, self._has_news = self._has_news, False
        return AnchorPositions(self.positions) if has_news else None

    def final(self) -> Anchors:
        """At a recording's end. Raises if the refused ones leave too few."""
        if len(self.positions) < _FEWEST_USABLE and UNPLACED in self.findings:
            raise UnplacedKitError(self.findings[UNPLACED], self.positions)
        return self.positions

    def _place(self, name: str, position: tuple[float, ...]) -> None:
        for other, at in self.positions.items():
            if at == position:
                raise CsrukfError(
                    f"the kit has the anchors {other} and {name:.64} in one place: set their "
                    "positions in the kit, or give anchors.<id>, or find them with "
                    "csrukf calibrate --anchor-height"
                )
        positions = self.positions | {name: position}
        if len(positions) > MOST_CARRIED:
            raise CsrukfError(f"the messages carry over {MOST_CARRIED} anchors: give anchors_file")
        AnchorMap(positions)  # raises for a bad id or position
        if name in self.positions:
            self.findings["anchor_moved"] = (
                f"the position that the kit gives for anchor {name} has changed"
            )
        self.positions, self._has_news = positions, True
