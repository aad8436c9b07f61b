"""Who may look at the page, and who may change the site."""

import secrets
import socket
from collections.abc import Mapping
from ipaddress import ip_address
from urllib.parse import urlsplit


def local_name() -> str:
    """This computer's name in multicast DNS."""
    return f"{socket.gethostname().lower().partition('.')[0]}.local"


class Guard:
    """`host` is the user's `--host`. With one, a change needs the `token`."""

    def __init__(self, host: str | None) -> None:
        self.token = "" if host is None else secrets.token_urlsafe(12)
        self._names = {"localhost"}
        if host is not None:
            self._names |= {host.lower(), socket.gethostname().lower(), local_name()}

    def refusal(self, headers: Mapping[str, str]) -> str:
        """Why a request is not answered at all, if it is not."""
        host = headers.get("Host", "")
        # Any site can point a name of its own at this computer, and would then count as our page.
        if not self._is_own(host):
            return "open this page by its IP address, or start it with that name as --host"
        has_other_origin = "Origin" in headers and headers["Origin"].partition("://")[2] != host
        is_foreign = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if has_other_origin or (is_foreign and headers.get("Sec-Fetch-Mode") != "navigate"):
            return "another site's page may not use this one"
        return ""

    def may_change(self, token: object) -> bool:
        if not self.token:
            return True
        return (
            isinstance(token, str) and token.isascii() and secrets.compare_digest(token, self.token)
        )

    def _is_own(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or bool(ip_address(name))
        except ValueError:
            return False
