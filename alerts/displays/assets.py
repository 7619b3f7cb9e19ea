"""What a display's page is made of: its files, and the sounds that admins have uploaded."""

import hashlib
from base64 import b64decode, b64encode
from pathlib import Path
from typing import NamedTuple, Self

from django.conf import settings

from alerts.models import Sound

#: For what never changes at its address.
KEEP = "private, max-age=31536000"
_PAGE_FOLDERS = ("static/css", "static/display", "static/map", "templates/displays")


def page_version() -> str:
    """Changes with any file of the page, which is how a running display learns of an upgrade."""
    root = Path(settings.STATICFILES_DIRS[0]).parent
    digest = hashlib.sha256()
    for path in sorted(path for folder in _PAGE_FOLDERS for path in (root / folder).rglob("*")):
        if path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


def name_of(content: bytes) -> str:
    """Nobody can guess it, and new content gets a new one, so a sound needs no login and caches for ever."""
    return hashlib.sha256(content).hexdigest()[:24]


def stored_sounds() -> dict[str, str]:
    rows = Sound.objects.order_by("use").values_list("use", "content")
    return {use: b64encode(content).decode() for use, content in rows}


class Sounds(NamedTuple):
    name_by_use: dict[str, str]
    content_by_name: dict[str, bytes]

    @classmethod
    def of(cls, stored: dict[str, str]) -> Self:
        contents = {use: b64decode(text) for use, text in stored.items()}
        names = {use: name_of(content) for use, content in contents.items()}
        return cls(names, {names[use]: content for use, content in contents.items()})
