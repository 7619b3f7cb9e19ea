"""The files of a display's page, at addresses that name their version, so that a browser may keep them."""

import hashlib
import mimetypes
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.contrib.staticfiles import finders
from django.http import HttpRequest, HttpResponse

#: For what never changes at its address.
KEEP = "private, max-age=31536000"
_PREFIX = "/static/v/"
_OURS = ("display/**/*.*", "map/*.*", "css/colours.css", "icon.svg")
#: These change the page too, but are not served under its version.
_OTHERS = ("static/css/*.*", "templates/displays/*.*")
_LEAFLET = ("leaflet/leaflet.js", "leaflet/leaflet.css")


class PageFiles(NamedTuple):
    #: Changes with whatever a running display must load anew.
    version: str
    content_by_name: dict[str, bytes]

    @property
    def folder(self) -> str:
        return f"{_PREFIX}{self.version}/"

    @property
    def addresses(self) -> list[str]:
        return [self.folder + name for name in self.content_by_name]


@cache
def page_files() -> PageFiles:
    """Read once, so that an upgrade on disk changes nothing under the old version's address."""
    root = Path(settings.STATICFILES_DIRS[0])
    paths = {path.relative_to(root).as_posix(): path for ours in _OURS for path in root.glob(ours)}
    paths |= {name: Path(str(finders.find(name))) for name in _LEAFLET}
    contents = {name: paths[name].read_bytes() for name in sorted(paths) if not name.endswith(".md")}
    others = [path.read_bytes() for pattern in _OTHERS for path in sorted(root.parent.glob(pattern))]
    everything = b"".join([*contents.values(), *others, " ".join(sorted(settings.SERVERS)).encode()])
    return PageFiles(hashlib.sha256(everything).hexdigest()[:8], contents)


def serve_page_files(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[..., HttpResponse]:
    """Middleware. Another version's address gets this version's file, which is then not to be kept."""

    def respond(request: HttpRequest) -> HttpResponse:
        version, _, name = request.path.removeprefix(_PREFIX).partition("/")
        if not request.path.startswith(_PREFIX) or name not in page_files().content_by_name:
            return get_response(request)
        files = page_files()
        headers = {
            "Cache-Control": KEEP if version == files.version else "no-store",
            "X-Page-Files": files.folder,
            "Content-Length": str(len(files.content_by_name[name])),
        }
        if name == "display/worker.js":
            headers["Service-Worker-Allowed"] = "/"
        return HttpResponse(files.content_by_name[name], mimetypes.guess_type(name)[0], headers=headers)

    return respond
