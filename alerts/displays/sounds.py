"""An uploaded sound, judged by its content. WAV and MP3 are the formats that every browser decodes."""

import hashlib
import struct

from receivers.runtime.language import say

MAX_BYTES = 2 * 2**20
#: Speech waits for the chime.
MAX_SECONDS = 6
MIN_SECONDS = 0.1

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_MPEG1_KBPS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_MPEG2_KBPS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
#: By the version bits of a frame: its bit rates, sample rates and number of samples.
_MPEG_VERSIONS = {
    3: (_MPEG1_KBPS, (44100, 48000, 32000, 0), 1152),
    2: (_MPEG2_KBPS, (22050, 24000, 16000, 0), 576),
    0: (_MPEG2_KBPS, (11025, 12000, 8000, 0), 576),
}


def name_of(content: bytes) -> str:
    """Nobody can guess it, and new content gets a new one, so a sound needs no login and caches for ever."""
    return hashlib.sha256(content).hexdigest()[:24]


def media_type(content: bytes) -> str:
    return "audio/wav" if _is_wav(content) else "audio/mpeg"


def checked_seconds(content: bytes) -> float:
    """The sound's length. Raises ValueError with the reason why it cannot be used."""
    if len(content) > MAX_BYTES:
        limit = MAX_BYTES // 2**20
        raise ValueError(
            say(f"ファイルが {limit} MiB を超えています。", f"The file is larger than {limit} MiB.")
        )
    seconds = _wav_seconds(content) if _is_wav(content) else _mp3_seconds(content)
    if not seconds:
        raise ValueError(
            say("非圧縮の WAV でも MP3 でもありません。", "This is neither an uncompressed WAV nor an MP3.")
        )
    if not MIN_SECONDS <= seconds <= MAX_SECONDS:
        raise ValueError(
            say(
                f"長さが {seconds:.2f} 秒です。{MIN_SECONDS}〜{MAX_SECONDS} 秒にしてください。",
                f"It lasts {seconds:.2f} s; it must last from {MIN_SECONDS} to {MAX_SECONDS} s.",
            )
        )
    return seconds


def _is_wav(content: bytes) -> bool:
    return content[:4] == b"RIFF" and content[8:12] == b"WAVE"


def _wav_seconds(content: bytes) -> float:
    # The standard library's reader refuses the extensible header that editors write for 24 bits.
    position, bytes_per_second = 12, 0
    while position + 24 <= len(content):
        name, size = struct.unpack_from("<4sI", content, position)
        position += 8
        if name == b"fmt ":
            encoding, _, rate, _, block = struct.unpack_from("<HHIIH", content, position)
            bytes_per_second = rate * block if encoding in (_PCM, _FLOAT, _EXTENSIBLE) else 0
        elif name == b"data" and bytes_per_second:
            return min(size, len(content) - position) / bytes_per_second
        position += size + size % 2
    return 0


def _mp3_seconds(content: bytes) -> float:
    position, seconds = 0, 0.0
    if content.startswith(b"ID3"):
        position = 10 + sum(byte << shift for byte, shift in zip(content[6:10], (21, 14, 7, 0), strict=False))
    while position + 4 <= len(content):
        sync, kind, rates = content[position : position + 3]
        version = _MPEG_VERSIONS.get(kind >> 3 & 3)
        if sync != 0xFF or kind & 0xE6 != 0xE2 or not version:
            break
        kbps, rate, samples = version[0][rates >> 4], version[1][rates >> 2 & 3], version[2]
        if not (kbps and rate):
            break
        position += samples * kbps * 125 // rate + (rates >> 1 & 1)
        seconds += samples / rate
    return seconds
