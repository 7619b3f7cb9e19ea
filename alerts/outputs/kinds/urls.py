"""Reading a device's URL. No error quotes it."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

from alerts.outputs.addresses import LINK_LOCAL, is_link_local

_HOST = re.compile(r"[\w.:-]{1,253}")


class Url(NamedTuple):
    scheme: str
    host: str
    port: int
    user: str
    password: str
    path: str
    query: str

    @property
    def origin(self) -> str:
        return f"{self.scheme}://{bracketed(self.host)}:{self.port}"

    def options(self, known: Collection[str]) -> dict[str, str]:
        pairs = parse_qsl(self.query, keep_blank_values=True)
        options = dict(pairs)
        if len(options) < len(pairs) or not options.keys() <= set(known):
            raise ValueError(f"the options of this URL are, once each: {', '.join(known) or 'none'}")
        return options


def bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def split(url: str, default_ports: Mapping[str, int], example: str) -> Url:
    """`default_ports` has the schemes that are taken."""
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise ValueError(f"the host or the port is not valid; the form is {example}") from None
    if is_link_local(host):
        raise ValueError(LINK_LOCAL)
    if parts.scheme not in default_ports or not _HOST.fullmatch(host) or port == 0:
        raise ValueError(f"the URL must have the form {example}")
    if "#" in url:
        raise ValueError("the URL must have no # in it")
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    return Url(
        parts.scheme, host, port or default_ports[parts.scheme], user, password, parts.path, parts.query
    )


def number(text: str, name: str, highest: int) -> int:
    if not (text.isascii() and text.isdigit() and int(text) <= highest):
        raise ValueError(f"{name} must be a number from 0 to {highest}")
    return int(text)
