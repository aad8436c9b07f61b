"""Looks a bag's topics up by name or type."""

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.bag import Bag


class Finder:
    def __init__(self, bag: Bag, namespace: str) -> None:
        self._bag, self.namespace = bag, namespace.strip("/")
        self.topics = sorted(topic for topic in bag.types if bag.counts[topic])

    def named(self, name: str) -> str | None:
        """A relative name is looked for in the namespace, then at the root, then anywhere."""
        by_path = {topic.strip("/"): topic for topic in self.topics}
        if name.startswith("/"):
            return by_path.get(name.strip("/"))
        found = by_path.get(f"{self.namespace}/{name}") or by_path.get(name)
        if found or self.namespace:
            return found
        endings = [topic for topic in self.topics if topic.endswith(f"/{name}")]
        return next(iter(self.only(endings, name, "--namespace or the full ")), None)

    def required(self, name: str, setting: str) -> str:
        if topic := self.named(name):
            return topic
        raise CsrukfError(f"{setting} is {name!r}, but the bag has only: {self.listing()}")

    def of_type(self, *types: str) -> list[str]:
        found = [topic for topic in self.topics if self._bag.types[topic] in types]
        return [t for t in found if t.lstrip("/").startswith(f"{self.namespace}/")] or found

    def check_type(self, topic: str, types: tuple[str, ...]) -> str:
        if self._bag.types[topic] not in types:
            raise CsrukfError(f"{topic} carries {self._bag.types[topic]}, not {' or '.join(types)}")
        return topic

    def only(self, candidates: list[str], role: str, option: str) -> list[str]:
        if len(candidates) > 1:
            raise CsrukfError(
                f"several topics could be the {role}: {', '.join(candidates)}; "
                f"choose with {option}TOPIC"
            )
        return candidates

    def listing(self) -> str:
        return ", ".join(f"{topic} ({self._bag.types[topic]})" for topic in self.topics)
