"""The chain of seals. Its key and a copy of its head are outside the database."""

import logging
import re
import socket
import threading
from contextlib import suppress
from datetime import UTC
from pathlib import Path
from typing import Any, NamedTuple, Self

import orjson
from django.conf import settings
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import salted_hmac

from eewfleet.models import HistoryGap, Seal
from receivers.runtime.advisory_locks import lock_briefly
from receivers.runtime.files import replace_file

logger = logging.getLogger(__name__)

HEAD_FILE = "history_head"
#: Says that the data folder should have a head. One on a machine with no worker never had any.
TRACE_FILE = ".has_history_head"
_CHAIN_LOCK = 0x45455741
_writing_head = threading.Lock()


class Head(NamedTuple):
    """Names a seal, and so everything that was sealed up to it."""

    number: int
    link: str

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (found := re.fullmatch(r"([0-9]{1,18}):([0-9a-f]{64})", text.strip().lower())):
            raise ValueError("a head is a number, a colon and 64 hexadecimal digits")
        return cls(int(found[1]), found[2])

    def __str__(self) -> str:
        return f"{self.number}:{self.link}"

    def is_in_chain(self) -> bool:
        return Seal.objects.filter(number=self.number, link=self.link).exists()


def lock_chain(wait: bool = True) -> bool:
    """Until the transaction ends. False if another has it and this one is not to wait."""
    return lock_briefly(_CHAIN_LOCK, wait, "the sealing of the history")


def current_head() -> Head | None:
    newest = Seal.objects.values_list("number", "link").last()
    return Head(*newest) if newest else None


def append(**values: Any) -> Seal:
    """To be called in a transaction."""
    lock_chain()
    before = current_head() or Head(0, "")
    seal = Seal(number=before.number + 1, sealed_at=timezone.now(), **values)
    seal.link = _sign(seal, before.link, settings.SECRET_KEY)
    seal.save(force_insert=True)
    transaction.on_commit(lambda: _keep(Head(seal.number, seal.link)))
    return seal


def is_genuine(seal: Seal, link_before: str) -> bool:
    keys = (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS)
    return any(seal.link == _sign(seal, link_before, key) for key in keys)


def head_file() -> Path:
    return settings.DATA_DIR / HEAD_FILE


def kept_head() -> Head | None:
    """The newest head that this machine has seen. Raises ValueError if its file is damaged."""
    try:
        return Head.parse(head_file().read_text())
    except FileNotFoundError:
        return None


def kept_head_problem() -> str | None:
    """Once a bad head has been told, moving it away settles the matter. So it is not missed then."""
    # The trace first: it is made after the head.
    is_expected = _trace().exists()
    try:
        if not (kept := kept_head()):
            return f"{head_file()} is gone" if is_expected else None
        if kept.is_in_chain():
            return None
        problem = f"seal {kept.number}, the head kept in {head_file()}, was removed or replaced"
    except (OSError, ValueError) as error:
        problem = f"{head_file()} cannot be read: {error}"
    with suppress(OSError):
        _trace().unlink()
    return problem


def _trace() -> Path:
    return settings.DATA_DIR / TRACE_FILE


def _sign(seal: Seal, link_before: str, secret_key: Any) -> str:
    content = [link_before, seal.number, seal.sealed_at.astimezone(UTC).isoformat(), seal.kind, seal.subject]
    content += [seal.after, seal.last, seal.year, seal.rows, seal.columns, seal.digest]
    return salted_hmac("eewfleet seals:", orjson.dumps(content), secret_key, algorithm="sha256").hexdigest()


def _keep(head: Head) -> None:
    """A head that the chain has lost is evidence, so it is never written over."""
    try:
        with _writing_head:
            if problem := kept_head_problem():
                logger.warning("The history's head is lost: %s; run verify_history", problem)
                if head_file().exists():
                    return
                HistoryGap.objects.create(
                    cause=HistoryGap.HEAD, machine=socket.gethostname(), until=timezone.now()
                )
                _trace().unlink(missing_ok=True)
            if not (kept := kept_head()) or kept.number < head.number:
                replace_file(head_file(), f"{head}\n".encode())
            _trace().touch(0o600)
    except (OSError, ValueError) as error:
        logger.warning("The history's head cannot be kept in %s: %s", head_file(), error)
