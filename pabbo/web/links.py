"""Where a server can be reached, and the links that let people in until they are revoked."""

import ipaddress
import re
import socket
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from pabbo.errors import PabboError
from pabbo.web.sidecar import Sidecar, beside

_HOST_NAME = re.compile(r"[a-z0-9_][a-z0-9_.-]*")


class Links:
    """Follows the sidecar's file, so that revoking the links takes effect in a running server."""

    def __init__(self, sidecar: Sidecar, study: Path | None) -> None:
        self._sidecar, self._study = sidecar, study
        self._lock = threading.Lock()
        self._stamp: tuple[int, int] | None = None
        """Tells the file as it was last read or written. Until there is one, none is followed."""

    def current(self) -> Sidecar:
        """The sidecar as it is now. One that was deleted is written again, with new links."""
        with self._lock, suppress(OSError, PabboError):  # a damaged file changes nothing
            if self._study is None or self._stamp is None:
                return self._sidecar
            try:
                found = beside(self._study).stat()
            except FileNotFoundError:
                self._sidecar = self._sidecar.with_new_links()
                self._stamp = None
                if self._study.exists():
                    self._store()
            else:
                if (stamp := (found.st_ino, found.st_mtime_ns)) != self._stamp:
                    self._stamp, self._sidecar = stamp, Sidecar.read(self._study)
        return self._sidecar

    def publish(self, addresses: list[str], shared: bool) -> None:
        """Store the sidecar, with the addresses at which the server now listens."""
        with self._lock:
            self._sidecar = replace(self._sidecar, addresses=addresses, shared=shared)
            self._store()

    def _store(self) -> None:
        if self._study is not None:
            self._sidecar.write(self._study)
            found = beside(self._study).stat()
            self._stamp = found.st_ino, found.st_mtime_ns


def invitation(sidecar: Sidecar) -> str:
    """The lines that give the raters' link and the owner's, at each of the server's addresses."""
    own, *proxied = sidecar.addresses
    public, private = _query(sidecar), f"results{_query(sidecar, owner=sidecar.owner_key)}"
    lines = [
        f"Open {own}{public}",
        *(f"Or through the proxy: {each}{public}" for each in proxied),
        f"Your own link to the results, not for the raters: {own}{private}",
        *(f"Yours through the proxy: {each}{private}" for each in proxied),
    ]
    return "\n".join(lines)


def raters_link(sidecar: Sidecar, rater: str | None) -> str:
    """The rater's own link, or without a name the one for all. It leads through a proxy, if any."""
    own, *proxied = sidecar.addresses
    named = {} if rater is None else {"rater": rater, "key": sidecar.key(rater)}
    return f"{next(iter(proxied), own)}{_query(sidecar, **named)}"


def _query(sidecar: Sidecar, **parameters: str) -> str:
    query = urlencode(({"token": sidecar.token} if sidecar.shared else {}) | parameters)
    return f"?{query}" if query else ""


def address_of(host: str, port: int) -> str:
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
    return f"http://[{name}]:{port}/" if ":" in name else f"http://{name}:{port}/"


def proxy_addresses(names: str | Iterable[str] | None) -> list[str]:
    """The address of each allowed host. A name may have a port, or be a whole link."""
    addresses = []
    for given in [names] if isinstance(names, str) else names or ():
        text = str(given).strip()
        name = host_name(link := text if "://" in text else f"https://{text}")
        if not (_HOST_NAME.fullmatch(name) or ip_address(name)):
            raise PabboError(f"{given!r} is not a host's name, such as study.example.org.")
        addresses.append("{}://{}/".format(*urlsplit(link)[:2]))
    return addresses


def host_name(link: str) -> str:
    """The host of a link in lower case, or nothing if it is malformed."""
    try:
        return (urlsplit(link).hostname or "").removesuffix(".")
    except ValueError:
        return ""


def is_loopback(host: str) -> bool:
    address = ip_address(host)
    return host == "localhost" if address is None else address.is_loopback


def ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(host)
    return None
