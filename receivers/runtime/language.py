"""Text for people, in Japanese and English.

The two wordings stand side by side where they are used, so neither can be missing or fall behind.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from django.utils.translation import get_language

if TYPE_CHECKING:
    from django.utils.functional import _StrPromise as Promise
else:
    from django.utils.functional import Promise


@dataclass(frozen=True)
class Text(Promise):
    """Reads as the active language's wording, so Django takes it wherever it takes a lazy string."""

    ja: str
    en: str

    def __str__(self) -> str:
        return say(self.ja, self.en)

    def __add__(self, other: "Text | str") -> "Text":  # type: ignore[override]
        ja, en = (other.ja, other.en) if isinstance(other, Text) else (other, other)
        return Text(self.ja + ja, self.en + en)

    def __radd__(self, other: str) -> "Text":  # type: ignore[override]
        return Text(other, other) + self

    def __len__(self) -> int:
        return len(str(self))

    def __getitem__(self, index: Any) -> str:
        return str(self)[index]

    #: Or it would unpack into characters where somebody expects its two wordings.
    __iter__ = None  # type: ignore[assignment]

    def __contains__(self, part: Any) -> bool:
        return part in str(self)

    def __eq__(self, other: object) -> bool:
        # Migrations hold plain strings.
        return (self.ja, self.en) == (other.ja, other.en) if isinstance(other, Text) else str(self) == other

    def __mod__(self, values: Any) -> str:
        return str(self) % values

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(str(self), name)


def say(ja: str, en: str) -> str:
    """The active language's wording, at once; English when there is none, as in migrations."""
    return ja if (get_language() or "").startswith("ja") else en
