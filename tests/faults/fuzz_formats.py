"""Fuzzes the telegram formats with atheris, which is not among the requirements.

pip install atheris
python -m tests.faults.fuzz_formats /tmp/fuzz-inputs -max_total_time=120 -artifact_prefix=/tmp/
"""

import logging
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["receivers", "zipfile"]):
    from tests.receivers.formats.samples import telegrams
    from tests.receivers.formats.soundness import check_read_or_rejected

if __name__ == "__main__":
    logging.disable()
    inputs = Path(sys.argv[1])
    inputs.mkdir(exist_ok=True)
    for name, telegram in telegrams().items():
        (inputs / name).write_bytes(telegram)
    atheris.Setup(sys.argv, check_read_or_rejected)
    atheris.Fuzz()
