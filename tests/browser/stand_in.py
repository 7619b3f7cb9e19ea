from tests.support import screens

ABLE = {"able": True, "faults": []}


class StandIn(screens.StandIn):
    """A display believes no server that does not say that it is able."""

    def __init__(self, screen):
        super().__init__(screen)
        self._state["health"] = ABLE

    def send_text(self, text):
        self._socket.send(text)

    def close(self):
        self._socket.close()
