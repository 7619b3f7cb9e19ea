import io
import wave

import numpy as np


def wav(seconds, loudness=0.5, rate=8000):
    samples = loudness * 32767 * np.sin(np.arange(int(seconds * rate)) * 0.4)
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())
    return content.getvalue()
