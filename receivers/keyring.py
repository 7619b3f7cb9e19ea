"""Tokens as a server process checks them: in memory, so that no machine waits for the database."""

import hashlib
from collections.abc import Awaitable, Callable, Mapping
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


class Keyring(Generic[Holder]):
    """Who holds each token of one kind, by the token's digest."""

    def __init__(self, catch_up: Callable[[], Awaitable[None]]) -> None:
        self._catch_up = catch_up
        self._holders: dict[str, Holder] = {}
        self._watchers: dict[Callable[[], None], str] = {}

    async def holder_of(self, token: str) -> Holder | None:
        if not token:
            return None
        digest = digest_of(token)
        if digest not in self._holders:
            # It may have been made a moment ago.
            await self._catch_up()
        return self._holders.get(digest)

    def replace(self, holders: dict[str, Holder]) -> None:
        self._holders = holders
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
