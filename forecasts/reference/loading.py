"""The three ways to load reference data. Each returns a line for every thing that it did."""

import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from django.conf import settings
from django.db import transaction

from forecasts.models import Site
from forecasts.reference.amplification import Tiles, cells_at, centre_of, put_cells
from forecasts.reference.entries import Entry, Progress, find_entries
from forecasts.reference.errors import IncompleteDownload, ReferenceDataError, one_line
from forecasts.reference.folder import ReferenceData
from forecasts.reference.kinds import Kind
from forecasts.reference.publishers import ask_jshis, download, jma_files, jshis_url, publisher
from forecasts.reference.saving import save
from forecasts.reference.store import effective_specs
from receivers.runtime.language import say

#: A large fleet takes an hour, so answers are kept as they come. They only ever fill empty cells.
_ANSWERS_PER_SAVE = 200
_ABANDONED_AFTER_S = 24 * 3600


def load_files(paths: Sequence[Path], progress: Progress, *, within: Path | None = None) -> list[str]:
    """All of them, or none."""
    data = ReferenceData(find_entries(paths, within=within), progress)
    # Everything is read before the transaction starts, which keeps it short and progress visible.
    contents = {kind: data.get(kind) for kind in Kind if kind in data.entries}
    lines = []
    with transaction.atomic():
        for kind, content in contents.items():
            saved = save(kind, content, ", ".join(entry.name for entry in data.entries[kind]))
            lines.append(f"{saved}: {saved.count:,} ({saved.source})")
    return [*lines, *map(_why_passed_over, data.passed_over)]


def load_from_jma(progress: Progress) -> list[str]:
    """Each file is a load of its own. Raises IncompleteDownload if any failed."""
    loaded, failures = [], []
    for addresses in jma_files():
        errors: list[str] = []
        for site, path in addresses:
            try:
                with scratch_folder() as folder:
                    loaded += load_files([download(site, path, folder, progress)], progress, within=folder)
                loaded += [
                    say(f"以前のアドレスを使いました ({error})", f"its earlier address was used ({error})")
                    for error in errors
                ]
                break
            except ReferenceDataError as error:
                errors.append(str(error))
        else:
            failures += errors
    if failures:
        raise IncompleteDownload(loaded, failures)
    return loaded


def load_from_jshis(progress: Progress) -> list[str]:
    """For the sites whose amplification is still assumed. J-SHIS is told only each mesh cell's centre."""
    sites = [site for site in effective_specs(Site.objects.active()) if site.amplification_assumed]
    cells = np.unique(cells_at([(site.latitude, site.longitude) for site in sites])).tolist()
    found = 0
    with publisher(jshis_url()) as client:
        for start in range(0, len(cells), _ANSWERS_PER_SAVE):
            answers = {}
            for done, cell in enumerate(cells[start : start + _ANSWERS_PER_SAVE], start):
                progress(say("J-SHIS に問い合わせ", "asking J-SHIS"), done / len(cells))
                if arv400 := ask_jshis(client, centre_of(cell)):
                    answers[cell] = arv400
            if answers:
                tiles: Tiles = {}
                put_cells(tiles, np.array(list(answers)), np.array(list(answers.values())))
                save(Kind.AMPLIFICATION, tiles, "J-SHIS API")
                found += len(answers)
    return [
        say(
            f"地盤増幅率: 問い合わせた {len(cells):,} 地点のうち {found:,} 地点の値が J-SHIS にありました",
            f"amplification: J-SHIS had a value for {found:,} of the {len(cells):,} places asked about",
        )
    ]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """In the data folder, since /tmp is often held in memory."""
    settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    # A load that was killed has left its folder, which can hold hundreds of megabytes.
    for left in settings.DATA_DIR.glob("reference-scratch-*"):
        with suppress(FileNotFoundError):
            if time.time() - left.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(left, ignore_errors=True)
    with TemporaryDirectory(prefix="reference-scratch-", dir=settings.DATA_DIR) as name:
        yield Path(name)


def _why_passed_over(entry: Entry) -> str:
    if entry.kind:
        cause = say("同じ種類のファイルが先にあります", "an earlier file is of the same kind")
    elif entry.fault:
        cause = entry.fault.cause
    else:
        cause = say("参照データではありません", "it is not reference data")
    return one_line(
        say(f"{entry.name} は読みませんでした。{cause}", f"{entry.name} was passed over, since {cause}")
    )
