"""A table as a file or a download, in the format that its name ends with. Memory does not grow with it."""

from collections.abc import AsyncIterator, Iterable, Sequence
from pathlib import Path

from asgiref.sync import sync_to_async
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from forecasts.spreadsheets.cells import Cell
from forecasts.spreadsheets.csv_writer import csv_chunks
from forecasts.spreadsheets.xlsx_writer import MEDIA_TYPE, xlsx_chunks

_WRITERS = {".csv": (csv_chunks, "text/csv; charset=utf-8"), ".xlsx": (xlsx_chunks, MEDIA_TYPE)}
SUFFIXES = tuple(_WRITERS)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """A file that is already there is replaced only once the new one is whole."""
    chunks, _ = _WRITERS[path.suffix.lower()]
    unfinished = path.with_name(f".{path.name}.part")
    try:
        with unfinished.open("wb") as file:
            file.writelines(chunks(header, rows))
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


class TableDownload(StreamingHttpResponse):
    """`rows` is read as it is sent, in the view's thread, so it may be a queryset's `iterator()`."""

    def __init__(self, filename: str, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
        chunks, media_type = _WRITERS[Path(filename).suffix.lower()]
        self._rows = iter(rows)
        super().__init__(chunks(header, self._rows), content_type=media_type)
        self["Content-Disposition"] = content_disposition_header(True, filename) or ""

    async def __aiter__(self) -> AsyncIterator[bytes]:
        # Django's own would gather a synchronous iterator into a list before sending any of it.
        chunks = iter(self)
        try:
            while (chunk := await sync_to_async(lambda: next(chunks, None))()) is not None:
                yield chunk
        finally:
            # Left to the garbage collector, an abandoned cursor would be closed on the event loop.
            if close := getattr(self._rows, "close", None):
                await sync_to_async(close)()
