"""Text for people, in Japanese and English.

The two wordings stand side by side where they are used, so neither can be missing or fall behind.
"""

from collections.abc import Callable

from django.utils.functional import lazy
from django.utils.translation import get_language, override


def say(japanese: str, english: str) -> str:
    """The wording for the active language; English when there is none, as in migrations."""
    return japanese if (get_language() or "").startswith("ja") else english


#: For text that is defined on import, such as a field's name.
say_lazy = lazy(say, str)


def in_both(text: Callable[[], str]) -> tuple[str, str]:
    """What a function says in Japanese and in English."""
    with override("ja"):
        japanese = text()
    with override("en"):
        return japanese, text()
