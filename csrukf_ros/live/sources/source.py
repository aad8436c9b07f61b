"""What all sources have in common."""

from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.tracking.events import Event
from csrukf_ros.tracking.tally import Tally

WAIT = 0.05  # s


class Source:
    """`configuration` is the user's, with what the source itself knows of the site.

    If it `may_have_many_tags`, it has neither odometry nor an IMU that would be lost to them.
    """

    may_have_many_tags = True

    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration

    @property
    def name(self) -> str:
        raise NotImplementedError

    @property
    def is_over(self) -> bool:
        return False

    @property
    def drops(self) -> Tally:
        return Tally()

    def findings(self) -> dict[str, str]:
        return {}

    def read(self) -> list[Event]:
        """Those that are due. It waits a moment for some."""
        raise NotImplementedError

    def close(self) -> None:
        pass
