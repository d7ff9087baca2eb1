"""Where and how the server listens. This module is light: commands import it for their help."""

import ipaddress
import socket
from dataclasses import dataclass

DEFAULT_PORT = 5006
MAX_PROCESSES = 64


@dataclass(frozen=True)
class ServerOptions:
    """
    Attributes
    ----------
    hosts
        Names under which a proxy or a school's DNS offers the server.
    behind_proxy
        Whether to take a visitor's address from the proxy's headers.
    """

    address: str = "127.0.0.1"
    port: int = DEFAULT_PORT
    processes: int = 1
    hosts: tuple[str, ...] = ()
    behind_proxy: bool = False

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can reach it."""
        return self.address == "localhost" or (
            is_ip_address(self.address) and ipaddress.ip_address(self.address).is_loopback
        )

    @property
    def is_everywhere(self) -> bool:
        return is_ip_address(self.address) and ipaddress.ip_address(self.address).is_unspecified

    def url(self, port: int) -> str:
        """The address to give to others, without a closing slash."""
        host = _own_address() if self.is_everywhere else self.address
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def is_ip_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True


def _own_address() -> str:
    """This machine's address on its network if its own name gives one, and else that name."""
    name = socket.gethostname()
    try:
        addresses = socket.gethostbyname_ex(name)[2]
    except OSError:
        addresses = []
    return next((address for address in addresses if not address.startswith("127.")), name)
