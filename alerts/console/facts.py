"""What is remembered of a site's last few earthquakes, in a form that merges in any order."""

from collections.abc import Iterator
from typing import TypeVar

import msgspec

#: Of each kind and mode, a site keeps so many.
KEPT = 3


class _Fact(msgspec.Struct, array_like=True, frozen=True, gc=False, tag=True):
    """They lie on disk across upgrades, so a class keeps its name and a new field needs a default."""

    code: str
    mode: str
    event_id: str
    #: Of two facts with one key, the later stands.
    changed_at: float

    @property
    def key(self) -> tuple[str, str, str]:
        return type(self).__name__, self.mode, self.event_id


class Alerted(_Fact, frozen=True):
    at: float
    name: str | None
    intensity: str | None
    cancelled: bool


class Answered(_Fact, frozen=True):
    status: str
    note: str
    #: For people to read: the kiosk's name or the user's.
    by: str


class Handled(_Fact, frozen=True):
    """Closes the calls for help, of this mode, that were made up to `changed_at`."""

    by: str


Fact = Alerted | Answered | Handled
F = TypeVar("F", Alerted, Answered, Handled)


class Facts:
    def __init__(self) -> None:
        #: By site, the latest first.
        self._by_site: dict[str, list[Fact]] = {}

    def __iter__(self) -> Iterator[Fact]:
        return (fact for facts in self._by_site.values() for fact in facts)

    def __contains__(self, fact: Fact) -> bool:
        return fact in self._by_site.get(fact.code, ())

    def of(self, code: str, kind: type[F]) -> list[F]:
        """The latest first."""
        return [fact for fact in self._by_site.get(code, ()) if isinstance(fact, kind)]

    def add(self, fact: Fact) -> list[Fact] | None:
        """The facts that are forgotten to make room for it; None if it is no news."""
        facts = self._by_site.setdefault(fact.code, [])
        alike = [other for other in facts if type(other) is type(fact) and other.mode == fact.mode]
        forgotten = [other for other in alike if other.event_id == fact.event_id] or alike[KEPT - 1 :]
        if any(other.changed_at >= fact.changed_at for other in forgotten):
            return None
        for other in forgotten:
            facts.remove(other)
        facts.append(fact)
        facts.sort(key=lambda other: -other.changed_at)
        return forgotten
