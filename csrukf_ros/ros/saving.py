"""The `save_site` service."""

from typing import TYPE_CHECKING, Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

if TYPE_CHECKING:
    from csrukf_ros.site.learning.learner import Learner

PERIOD = 0.1  # s between looks at a fit


class SaveSite:
    """A request waits for its fit in a callback group of its own, so that tracking goes on."""

    def __init__(self, node: Node, learner: "Learner") -> None:
        self._node, self._learner = node, learner
        self._fitted: Any = None
        group = MutuallyExclusiveCallbackGroup()
        self._service = node.create_service(Trigger, "save_site", self._save, callback_group=group)
        # Steady, and apart from the ranges, which may have stopped.
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(PERIOD, self._look, clock=clock)

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        self._node.destroy_service(self._service)

    async def _save(self, _request: Any, response: Any) -> Any:
        self._learner.fit_now()
        self._fitted = Future(executor=self._node.executor)
        await self._fitted
        response.success, response.message = self._learner.saved()
        return response

    def _look(self) -> None:
        self._learner.attend()
        if self._fitted is not None and not self._learner.is_fitting:
            self._fitted.set_result(None)
            self._fitted = None
