"""How a part of the system says that it is well, or what is wrong."""

from dataclasses import dataclass
from enum import IntEnum

from receivers.runtime.language import Text


class Level(IntEnum):
    OK = 0
    #: Worth an admin's attention, though alerts still go out.
    DEGRADED = 1
    #: Alerts go out, but may be wrong. Every display says so.
    UNRELIABLE = 2
    #: This server cannot alert. Every display says so, and /readyz fails.
    UNABLE = 3


@dataclass(frozen=True, slots=True)
class Check:
    #: "feed", "clock", "output" and so on.
    kind: str
    #: Which one of that kind; empty when there is only one.
    subject: str
    level: Level
    #: A first sentence that makes sense alone, then the way to fix it. Never a secret.
    text: Text
    #: Set when it concerns one site, so that only those who may see the site see it.
    site_code: str | None = None
    #: The codes of the sites that it concerns, when those are several but not all.
    affects: tuple[str, ...] | None = None

    @property
    def sites(self) -> tuple[str, ...] | None:
        """The sites whose displays it concerns; None for all."""
        return self.affects if self.site_code is None else (self.site_code,)
