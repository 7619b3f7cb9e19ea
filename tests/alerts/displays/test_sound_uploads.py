import random
from contextlib import suppress
from pathlib import Path

import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import translation

from alerts.displays.sounds import MAX_BYTES, checked_seconds
from alerts.models import Sound
from tests.alerts.displays.sound_files import wav
from tests.support.people import make_user

#: 40 kbit/s, so 5,000 bytes a second.
MP3 = (Path(settings.STATICFILES_DIRS[0]) / "display/speech/clips.mp3").read_bytes()
ID3_TAG = b"ID3\x04\0\0\0\0\x01\0" + bytes(128)


@pytest.mark.parametrize(
    "content", [wav(2), MP3[:10_000], ID3_TAG + MP3[:10_000]], ids=["wav", "mp3", "tagged"]
)
def test_the_length_comes_from_the_content(content):
    assert checked_seconds(content) == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<script>alert(1)</script>", "neither"),
        (b"OggS" + bytes(999), "neither"),
        (wav(2)[:40], "neither"),
        (wav(2).replace(b"\x10\0\0\0\x01\0", b"\x10\0\0\0\x02\0", 1), "uncompressed"),
        (wav(0.01), "lasts 0.01 s"),
        (wav(7), "lasts 7.00 s"),
        (MP3, "lasts 43"),
        (bytes(MAX_BYTES + 1), "larger than 2 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else len(value),
)
def test_what_cannot_be_used_is_refused_with_its_cause(content, cause):
    with translation.override("en"), pytest.raises(ValueError, match=cause):
        checked_seconds(content)


def test_damage_raises_nothing_but_a_refusal():
    chance = random.Random(1)
    for sound in (wav(1), ID3_TAG + MP3[:5000]) * 500:
        damaged = bytearray(sound[: chance.choice([5, 30, 50, 200, len(sound)])])
        damaged[chance.randrange(min(len(damaged), 150))] = chance.randrange(256)
        with suppress(ValueError):
            assert 0 < checked_seconds(bytes(damaged)) <= 6


def test_an_admin_uploads_a_sound_and_an_auditor_only_looks(client, db):
    def upload(content):
        file = SimpleUploadedFile("bell.mp3", content)
        return client.post("/admin/alerts/sound/add/", {"use": "warning", "file": file})

    client.force_login(make_user("admin"))
    assert "MP3 でもありません" in upload(b"not a sound").text
    assert upload(wav(2)).status_code == 302
    sound = Sound.objects.get()
    assert (bytes(sound.content), sound.seconds, sound.file_name) == (wav(2), 2, "bell.mp3")

    client.force_login(make_user("auditor"))
    for page in ("", f"{sound.id}/change/"):
        assert "<audio" in client.get(f"/admin/alerts/sound/{page}").text
    assert upload(wav(1)).status_code == 403
