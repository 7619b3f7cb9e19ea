"""The test infrastructure itself."""

import asyncio

import httpx
from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer
from django.contrib.auth.models import User


def test_a_command_sees_the_test_database(run_command):
    User.objects.create_user("富山")
    code = "print(User.objects.get().username)"
    assert run_command("shell", "--verbosity=0", "-c", code).stdout == "富山\n"


def test_the_channel_layer_is_on_the_test_valkey(redis_url):
    async def round_trip():
        layer = get_channel_layer()
        channel = await layer.new_channel()
        await layer.send(channel, {"type": "hello"})
        return await asyncio.wait_for(layer.receive(channel), 30)

    assert asyncio.run(round_trip()) == {"type": "hello"}


def test_web_starts_again_on_the_same_port(web):
    web.kill()
    assert not web.is_ready()
    web.start()
    assert httpx.get(f"{web.url}/healthz", trust_env=False).status_code == 200


def test_the_orm_and_asyncio_work_beside_the_browser(page, db):
    async def answer():
        return 42

    seen = []
    page.on("console", lambda message: seen.append(message.text))
    for _ in range(2):
        assert page.evaluate("console.log('hello'), navigator.language") == "ja-JP"
        assert User.objects.count() == 0
        assert asyncio.run(answer()) == async_to_sync(answer)() == 42
    with page.expect_console_message(lambda message: message.text == "bye"):
        page.evaluate("setTimeout(() => console.log('bye'), 50)")
    assert seen == ["hello", "hello", "bye"]
