"""Objects whose arrays all have a first axis that counts the tracks."""

from typing import Any, ClassVar, TypeVar

import numpy as np

from csrukf_ros.filtering.weights import Index

Hypothesis = tuple[int, int]  # its track and its mode of motion
Chosen = tuple[Index, Index]  # several of those

Own = TypeVar("Own", bound="ByTrack")


class ByTrack:
    """Base of dataclasses of such arrays. For most of them, the second axis is the mode."""

    def taken(self: Own, chosen: Index | Chosen) -> Own:
        """A copy with some tracks, or with some hypotheses."""
        return type(self)(*[array[chosen] for array in vars(self).values()])

    def joined(self: Own, other: Own) -> Own:
        """A copy with the other's tracks after these."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))


class ByLink(ByTrack):
    """The arrays named in NEW_LINK also count the links, along LINK_AXIS."""

    NEW_LINK: ClassVar[dict[str, Any]]  # the values of a link of which nothing is known
    LINK_AXIS: ClassVar[int] = 2

    @classmethod
    def _no_links(cls, *shape: int) -> dict[str, Any]:
        return {name: np.zeros((*shape, 0, *np.shape(new))) for name, new in cls.NEW_LINK.items()}

    def add_links(self, count: int) -> None:
        for name, new in self.NEW_LINK.items():
            array = getattr(self, name)
            added = np.full((*array.shape[: self.LINK_AXIS], count, *np.shape(new)), new)
            setattr(self, name, np.concatenate((array, added), axis=self.LINK_AXIS))

    def forget_links(self, links: Index) -> None:
        for name, new in self.NEW_LINK.items():
            getattr(self, name).swapaxes(0, self.LINK_AXIS)[links] = new
