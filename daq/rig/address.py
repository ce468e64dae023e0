"""Where a device is: a serial port, a serial server, a TCP port or a broker."""

import re
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Self
from urllib.parse import urlsplit

from calc.errors import InputError, suggest

SERIAL = "serial"
SCHEMES = ("socket", "rfc2217", "tcp", "mqtt", "mqtts")
_USUAL_PORTS = {"mqtt": 1883, "mqtts": 8883}


def ip_of(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    return host == "localhost" or bool((address := ip_of(host)) and address.is_loopback)


@dataclass(frozen=True, slots=True)
class Address:
    """A device's `url`, taken apart."""

    url: str
    scheme: str
    host: str = ""
    port: int = 0

    @classmethod
    def parse(cls, url: str) -> Self:
        if "://" not in url:
            if not url.strip() or not url.isprintable() or re.fullmatch(r"[\w.-]+:\d+", url):
                raise InputError(
                    'expected a serial port such as "/dev/ttyUSB0" or "COM3", or a URL such as "tcp://host:502"'
                )
            return cls(url, SERIAL)
        if "@" in url:
            raise InputError("a user or password does not belong in a URL; put them in the environment")
        try:
            parts = urlsplit(url)
            port = parts.port or _USUAL_PORTS.get(parts.scheme)
            (parts.hostname or "").encode("idna")
        except ValueError as error:
            raise InputError(f"cannot read the URL: {error}") from error
        if parts.scheme not in SCHEMES:
            raise InputError(f"unknown scheme '{parts.scheme}'; {suggest(parts.scheme, SCHEMES)}")
        if not parts.hostname or not port:
            raise InputError(f"expected {parts.scheme}://host:port")
        return cls(url, parts.scheme, parts.hostname, port)

    @property
    def is_network(self) -> bool:
        return self.scheme != SERIAL

    @property
    def key(self) -> str:
        """Equal for two spellings of one bus."""
        host = "127.0.0.1" if self.host == "localhost" else self.host
        return f"{self.scheme}://{host}:{self.port}" if host else self.url
