class ServiceError(Exception):
    """Something cannot be started or reached. The message is one line for the operator."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.split()))
