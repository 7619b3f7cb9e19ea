"""Outputs unsealed and sorted to their devices. It is slow, so it is done in a thread."""

from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple

import msgspec

from alerts.outputs.kinds import locate
from alerts.outputs.kinds.device import crash_of
from alerts.outputs.spec import OutputSpec
from receivers.runtime.vault import unseal


class Wired(NamedTuple):
    spec: OutputSpec
    url: str
    #: A digest, so that it can be stored and told to peers.
    device: str
    channel: str


class Wiring(NamedTuple):
    outputs: list[Wired]
    #: Those that cannot be used, each with the cause.
    broken: list[tuple[OutputSpec, str]]


def wire(specs: list[OutputSpec]) -> Wiring:
    wiring = Wiring([], [])
    for spec in specs:
        try:
            if spec.kind == "webhook":
                _check_secret(spec.sealed_secret)
            wiring.outputs.append(Wired(spec, *_find(spec.kind, spec.sealed_url)))
        except ValueError as error:
            wiring.broken.append((spec, str(error)))
        except Exception as error:
            wiring.broken.append((spec, str(crash_of(error))))
    return wiring


def build_wiring(content: list[dict[str, Any]]) -> Wiring:
    return wire(msgspec.convert(content, list[OutputSpec]))


@lru_cache(maxsize=50_000)
def _check_secret(sealed_secret: str) -> None:
    unseal(sealed_secret)


@lru_cache(maxsize=50_000)
def _find(kind: str, sealed_url: str) -> tuple[str, str, str]:
    url = unseal(sealed_url)
    target = locate(kind, url)
    return url, sha256(f"{kind} {target.device}".encode()).hexdigest()[:24], target.channel
