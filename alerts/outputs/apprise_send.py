"""E-mail, chat and push messages through Apprise. These functions block, and no error holds a secret."""

import logging
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl

from alerts.outputs.addresses import LINK_LOCAL, is_link_local, look_up

TIMEOUT_S = 10
#: These act on the server's own desktop, log or USB ports.
_LOCAL_SCHEMES = {"blink1", "dbus", "gio", "glib", "gnome", "kde", "macosx", "qt", "syslog", "windows"}
#: These have the server read a file.
_FILE_OPTION = re.compile(r"template|\w*file|pgp\w*", re.IGNORECASE)
#: The mail server has taken the mail, and refused only some of the addresses that get a copy of it.
_COPY_REFUSED = re.compile(r'was refused: .*?Sending email to "(.*?)" failed')

# They quote URLs.
for _name in ("apprise", "urllib3"):
    logging.getLogger(_name).propagate = False
    logging.getLogger(_name).addHandler(logging.NullHandler())


class NotSent(Exception):
    """The message names the cause."""


def check_url(url: str) -> str:
    """The URL as it may be shown. Raises ValueError, with the cause, for one that cannot be used."""
    service = _service(url)
    scheme = url.partition("://")[0].lower()
    if not hasattr(service, "smtp_host"):
        # Most services have their token where the host would be.
        return f"{scheme}://…"
    return f"{scheme}://{service.smtp_host}/{','.join(address for _, address in service.targets)}"[:300]


def mail_server(url: str) -> tuple[str, int] | None:
    service = _service(url)
    return (service.smtp_host, service.port) if hasattr(service, "smtp_host") else None


def send(
    url: str,
    title: str,
    body: str,
    timeout_s: float = TIMEOUT_S,
    *,
    reached: set[str] | None = None,
    is_too_late: Callable[[], bool] = lambda: False,
) -> None:
    """Send plain text, waiting at most so long for each answer. Raises NotSent.

    Of a URL's addresses or channels, those in `reached` are left out, and those that take it are added.
    """
    import apprise

    try:
        service = _service(url)
    except ValueError as error:
        raise NotSent(str(error)) from None
    if host := _host(service):
        # A name that does not resolve here may do so at a proxy.
        with suppress(OSError):
            if any(map(is_link_local, look_up(host))):
                raise NotSent(LINK_LOCAL)
    service.redirects = False
    service.socket_connect_timeout = service.socket_read_timeout = timeout_s
    reached = set() if reached is None else reached
    earlier = frozenset(reached)
    # Apprise's services ask this just before each submission, so after a slow server's greeting and login.
    # Both methods are public, but replacing them is not promised to work: a retry would then go to all.
    service.is_delivered = lambda key, per_message=False: is_too_late() or str(key) in earlier
    service.mark_delivered = lambda key, per_message=False: reached.add(str(key))
    if not is_too_late():
        with apprise.Apprise(service, asset=service.asset).notify(
            body, " ".join(title.split()), body_format=apprise.NotifyFormat.TEXT, log_level=logging.WARNING
        ) as result:
            if not result:
                log = " ".join(entry.message for entry in result.logs())
                reached.update(_COPY_REFUSED.findall(log))
                raise NotSent(_cause(log) + "; some of the recipients have it" * bool(reached))
    if is_too_late():
        raise NotSent("the message expired on its way")


def _service(url: str) -> Any:
    # Imported late: it takes a second, and many installations have no use for it.
    import apprise

    scheme = url.partition("://")[0].strip().lower()
    if scheme in _LOCAL_SCHEMES:
        raise ValueError(f"{scheme}:// acts on the server itself, and is refused")
    options = parse_qsl(url.partition("?")[2].replace(";", "&"))
    if any(_FILE_OPTION.fullmatch(name.strip()) for name, _ in options):
        raise ValueError("options that read a file on the server are refused")
    asset = apprise.AppriseAsset(
        app_id="eewfleet",
        app_desc="eewfleet",
        image_url_mask="",
        image_url_logo="",
        # Otherwise it sends from a small pool of threads, which a few dead servers would use up.
        async_mode=False,
        service_timeout=0,
    )
    service = None
    with suppress(Exception):
        service = apprise.Apprise.instantiate(url, asset=asset)
    if service is None or (hasattr(service, "smtp_host") and not getattr(service, "targets", None)):
        raise ValueError("not a complete Apprise URL, such as mailtos://USER:PASSWORD@HOST?to=ADDRESS")
    if is_link_local(_host(service)):
        raise ValueError(LINK_LOCAL)
    return service


def _host(service: Any) -> str:
    """Empty where the URL names none: a token must not be sent to a name server."""
    names_host = any("{host}" in template for template in service.templates)
    own_host = service.host if names_host and getattr(service, "mode", None) != "cloud" else ""
    return (getattr(service, "smtp_host", "") or own_host or "").strip("[]")


def _cause(log: str) -> str:
    """Apprise's own words may quote the URL, so they are only sorted."""
    if status := re.search(r"error=(\d{3})\b", log):
        return f"the service answered with status {status[1]}"
    if "connection" in log.lower():
        return "the service cannot be reached, does not answer or refuses the login"
    return "the service did not take the message"
