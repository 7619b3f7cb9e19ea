"""Fetches from JMA and J-SHIS. Nothing here runs unless an operator asks for it."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import httpx
import orjson

from forecasts.reference.amplification import HIGHEST_ARV, LOWEST_ARV
from forecasts.reference.entries import MAX_FILE_BYTES, Progress
from forecasts.reference.errors import ReferenceDataError, too_large
from forecasts.reference.outlines import Position
from receivers.runtime.language import say

JSHIS_API = "map/api/sstrct/V4/meshinfo.geojson"

_SILENCE_S = 30
_DOWNLOAD_S = 3600
_MAX_ANSWER_BYTES = 2**20
#: The wait before each attempt: J-SHIS is a public service, and is not to be hurried.
_JSHIS_PAUSES_S = (0.1, 1, 3)
_BUSY = (429, 500, 502, 503, 504)


def jma_files() -> list[list[tuple[str, str]]]:
    """The site and path of each file: its present address, then any earlier one."""
    mirror = os.environ.get("EEWFLEET_JMA_URL")
    main, data = mirror or "https://www.jma.go.jp", mirror or "https://www.data.jma.go.jp"
    return [
        [(data, "eqev/data/bulletin/catalog/appendix/trtime/tjma2001.zip")],
        [
            (main, "jma/kishou/know/jishin/intens-st/stations.json"),
            (data, "eqev/data/intens-st/stations.json"),
        ],
        [(data, "developer/gis/20240520_AreaForecastLocalE_GIS.zip")],
    ]


def jshis_url() -> str:
    return os.environ.get("EEWFLEET_JSHIS_URL", "https://www.j-shis.bosai.go.jp")


@contextmanager
def publisher(url: str, path: str = "") -> Iterator[httpx.Client]:
    """A client that stays with this host, whatever it is redirected to. Its errors name `path` too."""
    wanted = f"{url.rstrip('/')}/{path}" if path else url

    def stay(request: httpx.Request) -> None:
        home = client.base_url
        if (request.url.scheme, request.url.netloc) != (home.scheme, home.netloc):
            raise ReferenceDataError(
                wanted, say("別のサイトに転送されました", "it redirects to another site")
            )

    try:
        with httpx.Client(
            base_url=url,
            # A compressed answer could unpack to any size before it is counted.
            headers={"User-Agent": "eewfleet", "Accept-Encoding": "identity"},
            timeout=_SILENCE_S,
            follow_redirects=True,
            event_hooks={"request": [stay]},
        ) as client:
            yield client
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        cause = say("取得できません", "it cannot be fetched")
        raise ReferenceDataError(wanted, f"{cause} ({error or type(error).__name__})") from None


def download(site: str, path: str, folder: Path, progress: Progress) -> Path:
    saved = folder / PurePosixPath(path).name
    step = say(f"{saved.name} をダウンロード", f"downloading {saved.name}")
    progress(step, 0)
    with publisher(site, path) as client, client.stream("GET", path) as response, saved.open("wb") as file:
        for piece in _body(response, MAX_FILE_BYTES):
            file.write(piece)
            progress(step, file.tell() / (_stated_size(response) or MAX_FILE_BYTES))
    return saved


def ask_jshis(client: httpx.Client, position: Position) -> float | None:
    """ARV400 there; None at sea, and where J-SHIS has no data."""
    query = {"position": f"{position[1]:.6f},{position[0]:.6f}", "epsg": "4326"}
    for pause_s in _JSHIS_PAUSES_S:
        time.sleep(pause_s)
        with client.stream("GET", JSHIS_API, params=query) as response:
            if response.status_code == httpx.codes.NOT_FOUND:
                return None
            if response.status_code not in _BUSY:
                return _arv400(b"".join(_body(response, _MAX_ANSWER_BYTES)), str(response.url))
    raise _refused(response)


def _arv400(answer: bytes, url: str) -> float | None:
    try:
        features = orjson.loads(answer)["features"]
        if not features or str(features[0]["properties"].get("JCODE")) == "0":
            return None
        arv400 = float(features[0]["properties"]["ARV"])
        if arv400 == 0 or LOWEST_ARV <= arv400 <= HIGHEST_ARV:
            return arv400 or None
    except (LookupError, TypeError, ValueError, AttributeError):
        pass
    raise ReferenceDataError(url, say("応答に有効な ARV がありません", "the answer holds no usable ARV"))


def _body(response: httpx.Response, limit: int) -> Iterator[bytes]:
    url = str(response.url)
    if response.status_code != httpx.codes.OK:
        raise _refused(response)
    if _stated_size(response) > limit:
        raise too_large(url, limit)
    deadline = time.monotonic() + _DOWNLOAD_S
    for piece in response.iter_raw():
        if response.num_bytes_downloaded > limit:
            raise too_large(url, limit)
        if time.monotonic() > deadline:
            raise ReferenceDataError(url, say("1時間で終わりませんでした", "it took more than an hour"))
        yield piece


def _refused(response: httpx.Response) -> ReferenceDataError:
    status = response.status_code
    return ReferenceDataError(
        str(response.url), say(f"応答は HTTP {status} でした", f"the answer was HTTP {status}")
    )


def _stated_size(response: httpx.Response) -> int:
    return int(response.headers.get("Content-Length", 0))
