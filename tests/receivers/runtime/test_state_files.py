import asyncio
import json

import pytest

from receivers.runtime import files, state_file
from receivers.runtime.background import cancel_and_wait, spawn
from receivers.runtime.clock import Clock
from receivers.runtime.files import read_checked, write_checked
from receivers.runtime.state_file import StateFile
from tests.support.waiting import until


def live(folder, *numbers):
    """A process's life, in which it learns some numbers. Returns all that it held, and its faults."""
    held = set()

    async def main():
        file = StateFile(folder / "*.state", Clock(), lambda: json.dumps(sorted(held)).encode(), json.loads)
        held.update(*await file.load())
        saving = spawn(file.keep_saved())
        await asyncio.sleep(0)
        held.update(numbers), file.changed()
        await cancel_and_wait(saving)
        return held, [check.subject.partition("/")[2] for check in file.checks()]

    return asyncio.run(main())


def test_a_process_takes_over_the_files_that_it_finds_and_saves_as_it_stops(tmp_path):
    (tmp_path / "released.state").write_text("[1]")
    assert live(tmp_path, 2) == ({1, 2}, [])
    assert live(tmp_path) == ({1, 2}, [])
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".sha256", ".state"]


@pytest.mark.parametrize(("damaged", "left"), [("", set()), ("[1", set()), ("[7]", {7})])
def test_damage_is_a_fault_and_what_can_be_read_is_used(tmp_path, damaged, left):
    live(tmp_path, 1)
    next(tmp_path.glob("*.state")).write_text(damaged)
    assert live(tmp_path) == (left, ["*.state damaged"])
    assert live(tmp_path) == (left, [])


def test_a_file_that_cannot_be_written_is_a_fault_until_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr(state_file, "RETRY_AFTER_S", 0.01)
    (blocked := tmp_path / "folder").touch()

    async def main():
        file = StateFile(blocked / "one.state", Clock(), lambda: b"1", int)
        saving = spawn(file.keep_saved())
        file.changed()
        await until(lambda: list(file.checks()))
        blocked.unlink()
        await until(lambda: not list(file.checks()))
        await cancel_and_wait(saving)
        return await file.load()

    assert asyncio.run(main()) == [1]


@pytest.mark.parametrize(("failure", "is_sound"), [(SystemExit, True), (OSError, False)])
def test_a_kill_in_mid_write_is_no_damage_but_a_refused_write_is_known(
    tmp_path, monkeypatch, failure, is_sound
):
    path, replace_file = tmp_path / "one.json", files.replace_file

    def fail_on_the_content(target, content):
        if target == path:
            raise failure
        replace_file(target, content)

    write_checked(path, b"old")
    monkeypatch.setattr(files, "replace_file", fail_on_the_content)
    with pytest.raises(failure):
        write_checked(path, b"new")
    assert read_checked(path) == (b"old", is_sound)


def test_a_file_that_cannot_be_read_for_a_moment_is_a_fault_and_is_not_removed(tmp_path, monkeypatch):
    def refuse(path):
        raise OSError("Too many open files")

    live(tmp_path, 1)
    with monkeypatch.context() as patch:
        patch.setattr(state_file, "read_checked", refuse)
        assert live(tmp_path, 2) == ({2}, ["*.state damaged"])
    assert live(tmp_path) == ({1, 2}, [])
