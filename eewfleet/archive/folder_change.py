"""A restore's changes to files, which no transaction takes back."""

import shutil
import tempfile
import zipfile
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from eewfleet.archive import bundles, chain
from eewfleet.archive.backing_up import BackupManifest
from eewfleet.archive.year_files import year_folder

_KEY_FILE = "secret_key"
#: What the data folder knows of the database that is being replaced. Its ids would mean other things.
_OLD_STATE = (
    "journal",
    "journal-marks",
    "snapshot",
    "outputs",
    "feeds",
    "*.sqlite3*",
    chain.HEAD_FILE,
    _KEY_FILE,
)


class FolderChange:
    def __init__(self) -> None:
        #: Where the data folder's old state went, if it had any.
        self.aside: Path | None = None
        self._added: list[Path] = []

    def make(self, bundle: zipfile.ZipFile, manifest: BackupManifest) -> None:
        for name in manifest.year_files:
            self._copy_year_file(bundle, name)
        # A head is to be missed only if there is one.
        self._set_aside(_OLD_STATE if manifest.kept_head else (*_OLD_STATE, chain.TRACE_FILE))
        self._write_private(_KEY_FILE, manifest.secret_key)
        if manifest.kept_head:
            self._write_private(chain.HEAD_FILE, manifest.kept_head)

    def undo(self) -> None:
        """However far `make` came. It only removes and renames, so it works on a full disk."""
        for path in self._added:
            path.unlink(missing_ok=True)
        if self.aside:
            for path in list(self.aside.iterdir()):
                path.rename(settings.DATA_DIR / path.name)
            self.aside.rmdir()

    def _copy_year_file(self, bundle: zipfile.ZipFile, name: str) -> None:
        """A name says what a file holds, so one that is there already is only ever replaced by its like."""
        year_folder().mkdir(0o700, parents=True, exist_ok=True)
        with bundles.draft_in(year_folder()) as draft:
            with bundle.open(name) as source, draft.open("wb") as target:
                shutil.copyfileobj(source, target)
            self._publish(draft, year_folder() / name)

    def _set_aside(self, patterns: tuple[str, ...]) -> None:
        if old := [path for pattern in patterns for path in settings.DATA_DIR.glob(pattern)]:
            prefix = f"before-restore-{timezone.localtime():%Y%m%d-%H%M%S}-"
            self.aside = Path(tempfile.mkdtemp(prefix=prefix, dir=settings.DATA_DIR))
            for path in old:
                shutil.move(path, self.aside)

    def _write_private(self, name: str, text: str) -> None:
        with bundles.draft_in(settings.DATA_DIR) as draft:
            draft.write_text(text)
            self._publish(draft, settings.DATA_DIR / name)

    def _publish(self, draft: Path, path: Path) -> None:
        if not path.exists():
            self._added.append(path)
        bundles.publish(draft, path)
