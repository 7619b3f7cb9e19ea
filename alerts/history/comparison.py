"""Keeps what is derived from the history in step with it."""


def compare_pending() -> None:
    """Nothing is derived yet."""
