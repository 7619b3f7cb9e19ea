"""Secrets that must be used again, such as API keys. They are stored, and snapshotted, only sealed."""

import base64
import hashlib

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings


class Unsealable(ValueError):
    def __init__(self) -> None:
        super().__init__("the secret was stored under another secret key; enter it again")


def seal(secret: str) -> str:
    return _cipher().encrypt(secret.encode()).decode() if secret else ""


def unseal(sealed: str) -> str:
    try:
        return _cipher().decrypt(sealed).decode() if sealed else ""
    except InvalidToken:
        raise Unsealable from None


def _cipher() -> MultiFernet:
    # Derived, so that the key that signs cookies is not itself the one that encrypts.
    keys = (
        hashlib.sha256(f"eewfleet vault:{key}".encode()).digest()
        for key in map(str, (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS))
    )
    return MultiFernet([Fernet(base64.urlsafe_b64encode(key)) for key in keys])
