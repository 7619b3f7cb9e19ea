"""Makes static/display/speech/. Run it only to change the wording, in an environment of its own:

python -m venv /tmp/voice && /tmp/voice/bin/pip install pyopenjtalk-plus lameenc
/tmp/voice/bin/python tests/alerts/displays/make_speech.py
"""

import json
from pathlib import Path

import lameenc
import numpy as np
import pyopenjtalk

FOLDER = Path(__file__).resolve().parents[3] / "static/display/speech"
RATE = 48_000
#: MP3 decoders disagree on where a file starts by up to this much, so every clip has it on either side.
MARGIN_S = 0.06
PEAK = 0.89
LOUDNESS = 0.2

_COUNT = ["イチ", "ニー", "サン", "ヨン", "ゴー", "ロク", "ナナ", "ハチ", "キュー", "ジュー"]
_CLASSES = {
    "1": "1",
    "2": "2",
    "3": "3",
    "4": "4",
    "5-": "5弱",
    "5+": "5強",
    "6-": "6弱",
    "6+": "6強",
    "7": "7",
}
PHRASES = {
    "training": "これは訓練です。",
    "test": "これは試験です。",
    "earthquake": "地震です。",
    "warning": "緊急地震速報。",
    "strong": "強い揺れに警戒してください。",
    "shaking": "揺れに注意してください。",
    "imminent": "まもなく到達します。",
    "or_more": "またはそれ以上。",
    "long_period": "長く続く、大きな揺れに注意してください。",
    "low_accuracy": "精度の低い情報です。",
    "prepare": "地震の可能性があります。揺れに備えてください。",
    "protect": "身を守ってください。",
    "stay_safe": "揺れがおさまるまで、身を守ってください。",
    "cancelled": "先ほどの地震速報は、取り消されました。",
    **{f"intensity_{name}": f"予想震度、{spoken}。" for name, spoken in _CLASSES.items()},
    **{f"count_{number}": spoken for number, spoken in enumerate(_COUNT, 1)},
}


def speak(text):
    wave, rate = pyopenjtalk.tts(text, speed=1.12)
    assert rate == RATE
    audible = np.flatnonzero(np.abs(wave) > np.abs(wave).max() * 0.01)
    wave = wave[audible[0] : audible[-1]]
    # Soft limiting lets every clip be equally loud without clipping.
    return PEAK * np.tanh(wave * LOUDNESS / np.sqrt(np.mean(wave**2)) / PEAK)


def main():
    margin = np.zeros(int(MARGIN_S * RATE))
    pieces, clips, start = [], {}, 0
    for name, text in PHRASES.items():
        wave = speak(text)
        seconds = (len(wave) + 2 * len(margin)) / RATE
        clips[name] = {"start": round(start / RATE, 3), "seconds": round(seconds, 3), "text": text}
        pieces += [margin, wave, margin, margin]
        start += len(wave) + 3 * len(margin)
        print(f"{name:14}{seconds:5.2f} s {10 * np.log10(np.mean(wave**2)):6.1f} dB  {pyopenjtalk.g2p(text)}")

    encoder = lameenc.Encoder()
    encoder.set_channels(1)
    encoder.set_in_sample_rate(RATE)
    encoder.set_out_sample_rate(24_000)
    encoder.set_bit_rate(40)
    encoder.set_quality(2)
    samples = (np.concatenate(pieces) * 32767).astype("<i2")
    (FOLDER / "clips.mp3").write_bytes(encoder.encode(samples.tobytes()) + encoder.flush())
    lines = (f'  "{name}": {json.dumps(clip, ensure_ascii=False)}' for name, clip in clips.items())
    (FOLDER / "clips.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
