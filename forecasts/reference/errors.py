from receivers.language import say


class ReferenceDataError(ValueError):
    """Reference data that cannot be used. One line names the file or address, the place and the cause."""

    def __init__(self, source: str, cause: str, row: int | None = None) -> None:
        place = [say(f"{row}行目", f"row {row}")] if row else []
        line = " ".join(": ".join([source, *place, cause]).split())
        super().__init__("".join(letter if letter.isprintable() else "?" for letter in line))


def too_large(source: str, limit: int) -> ReferenceDataError:
    megabytes = limit // 2**20
    return ReferenceDataError(
        source, say(f"上限の {megabytes} MB を超えています", f"it is larger than the limit of {megabytes} MB")
    )
