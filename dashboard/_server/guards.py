"""What the server refuses before doing any work."""

import socket
import time
from collections.abc import Hashable

from .options import ServerOptions, is_ip_address

MAX_OPEN_PAGES = 300
VISITS_A_SECOND, VISITS_AT_ONCE = 10, 300
MESSAGES_A_SECOND, MESSAGES_AT_ONCE = 300, 3000
_MAX_REMEMBERED = 10_000


class Allowance:
    """A token bucket for each key: `at_once` to begin with, refilled at `a_second`."""

    def __init__(self, a_second: float, at_once: float) -> None:
        self._a_second, self._at_once = a_second, at_once
        self._buckets: dict[Hashable, tuple[float, float]] = {}

    def admits(self, key: Hashable = None) -> bool:
        now = time.monotonic()
        left, then = self._buckets.pop(key, (self._at_once, now))
        left = min(self._at_once, left + (now - then) * self._a_second)
        self._buckets[key] = (left - 1 if left >= 1 else left, now)
        if len(self._buckets) > _MAX_REMEMBERED:
            del self._buckets[next(iter(self._buckets))]
        return left >= 1


def is_known_host(name: str, options: ServerOptions) -> bool:
    """Whether a request's Host is ours.

    Another site can point its own name at this machine, and its scripts would then pass as
    same-origin. It cannot do that with an IP address.
    """
    names = {"localhost", options.address, *(host.partition(":")[0] for host in options.hosts)}
    if not options.is_loopback:
        names |= {socket.gethostname(), f"{socket.gethostname()}.local"}
    return is_ip_address(name) or name.lower() in {known.lower() for known in names}
