import asyncio
from unittest.mock import AsyncMock

import pytest
from django.conf import settings

from alerts.displays import sessions
from tests.alerts.console.rig import ADMIN, until


def test_a_check_that_failed_is_made_again_when_the_loop_restarts(monkeypatch):
    monkeypatch.setattr(sessions, "_viewer_of", AsyncMock(side_effect=[ADMIN, RuntimeError, None]))
    scope, closed = {"headers": [(b"cookie", f"{settings.SESSION_COOKIE_NAME}=key".encode())]}, []

    async def story():
        watch = sessions.Sessions()
        assert await watch.admit(scope, lambda: closed.append(True)) == ADMIN
        watch.doubt()
        with pytest.raises(RuntimeError):
            await watch.recheck_when_in_doubt()
        restarted = asyncio.create_task(watch.recheck_when_in_doubt())
        await until(lambda: closed)
        restarted.cancel()

    asyncio.run(story())
