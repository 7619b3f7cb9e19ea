"""Finds the real telegrams and JMA's tables, which the project may not ship."""

import os
from pathlib import Path

import pytest


def _folder(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable])


def corpus_dir():
    return _folder("EEWFLEET_CORPUS")


def reference_dir():
    return _folder("EEWFLEET_REFERENCE")
