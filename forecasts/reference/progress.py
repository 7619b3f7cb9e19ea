from collections.abc import Callable

#: Is told what is being done, and how much of that is done, from 0 to 1.
Progress = Callable[[str, float], None]


def unreported(step: str, fraction: float) -> None:
    pass
