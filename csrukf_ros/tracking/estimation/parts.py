"""What the steps of the robust estimator share."""

from dataclasses import dataclass

from csrukf_ros.filtering.csrukf import Csrukf
from csrukf_ros.tracking.estimation.atlas import Atlas
from csrukf_ros.tracking.estimation.dynamics import Dynamics
from csrukf_ros.tracking.estimation.roster import Roster
from csrukf_ros.tracking.estimation.side import Side
from csrukf_ros.tracking.models.radios import Radio
from csrukf_ros.tracking.models.state import Layout
from csrukf_ros.tracking.settings import Settings


@dataclass
class Parts:
    settings: Settings
    at: Layout
    radios: Radio
    dynamics: Dynamics
    roster: Roster
    csrukf: Csrukf
    side: Side
    atlas: Atlas
