from forecasts.spreadsheets.errors import Problem, larger_than


class ReferenceDataError(ValueError):
    """Reference data that cannot be used. One line names the file or address, the place and the cause."""

    def __init__(self, source: str, cause: str, row: int | None = None) -> None:
        super().__init__(one_line(f"{source}: {Problem(cause, row)}"))
        self.cause = cause


class IncompleteDownload(ValueError):
    """Some of a publisher's files could not be loaded. The others have been."""

    def __init__(self, loaded: list[str], failures: list[str]) -> None:
        super().__init__("; ".join(failures))
        self.loaded, self.failures = loaded, failures


def one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in " ".join(text.split()))


def too_large(source: str, limit: int) -> ReferenceDataError:
    return ReferenceDataError(source, larger_than(limit))
