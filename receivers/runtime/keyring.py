"""Tokens as a server process checks them: in memory, so that no machine waits for the database."""

import hashlib
from collections.abc import Awaitable, Callable, Collection, Mapping
from typing import Any, Generic, TypeVar

Holder = TypeVar("Holder")


def digest_of(token: str) -> str:
    # A token is 256 random bits, so a fast hash is as safe as a slow one.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def header(scope: Mapping[str, Any], name: bytes) -> str:
    """A request header from an ASGI scope; empty when it is absent."""
    return next((value.decode("latin-1") for key, value in scope["headers"] if key == name), "")


def bearer_token(scope: Mapping[str, Any]) -> str:
    scheme, _, token = header(scope, b"authorization").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


class CannotCheck(Exception):
    """The tokens could not be read, so one that is unknown may well be valid."""


class Keyring(Generic[Holder]):
    """Who holds each token of one kind, by the token's digest."""

    def __init__(
        self, catch_up: Callable[[], Awaitable[None]], is_current: Callable[[], bool] = lambda: True
    ) -> None:
        self._catch_up = catch_up
        self._is_current = is_current
        self._is_filled = False
        self._holders: dict[str, Holder] = {}
        self._watchers: dict[Callable[[], None], str] = {}

    async def holder_of(self, token: str) -> Holder | None:
        """Raises CannotCheck."""
        if not token:
            return None
        digest = digest_of(token)
        if digest not in self._holders:
            # It may have been made a moment ago.
            await self._catch_up()
            if digest not in self._holders and not self.is_complete():
                raise CannotCheck
        return self._holders.get(digest)

    def is_complete(self) -> bool:
        """Whether a token that is not known here is really invalid."""
        return self._is_filled and self._is_current()

    def knows(self, token: str) -> bool:
        return digest_of(token) in self._holders

    def holders(self) -> Collection[Holder]:
        return self._holders.values()

    def replace(self, holders: dict[str, Holder]) -> None:
        self._holders, self._is_filled = holders, True
        for revoked in [watcher for watcher, digest in self._watchers.items() if digest not in holders]:
            del self._watchers[revoked]
            revoked()

    def is_in_use(self) -> bool:
        """Whether some socket is open on one of its tokens."""
        return bool(self._watchers)

    def watch(self, token: str, revoked: Callable[[], None]) -> None:
        self._watchers[revoked] = digest_of(token)

    def unwatch(self, revoked: Callable[[], None]) -> None:
        self._watchers.pop(revoked, None)
