"""Chromium, driven by Playwright's synchronous API."""

import asyncio
import functools
import inspect
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    # Without a graphics card, it would be imitated at great cost.
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--no-first-run",
]
PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
NO_BROWSER = "NO BROWSER: install Chromium, or run `.venv/bin/playwright install chromium`"


@pytest.fixture(scope="session")
def _playwright():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright, _loop_hidden_between_calls():
        yield playwright


@contextmanager
def _loop_hidden_between_calls():
    """Playwright leaves its loop marked as running, which the ORM, asyncio.run and async_to_sync refuse."""
    from playwright._impl._sync_base import EventContextManager, EventInfo
    from playwright.sync_api import _generated

    loop = asyncio.get_running_loop()

    def in_loop(method):
        @functools.wraps(method)
        def call(*arguments, **options):
            before = asyncio._get_running_loop()
            asyncio._set_running_loop(loop)
            try:
                return method(*arguments, **options)
            finally:
                asyncio._set_running_loop(before)

        return call

    api = {
        cls
        for _, cls in inspect.getmembers(_generated, inspect.isclass)
        if cls.__module__ == _generated.__name__
    }
    with pytest.MonkeyPatch.context() as patch:
        for cls in (*api, EventContextManager, EventInfo):
            for name, member in list(vars(cls).items()):
                if inspect.isfunction(member):
                    patch.setattr(cls, name, in_loop(member))
                elif isinstance(member, property):
                    patch.setattr(cls, name, member.getter(in_loop(member.fget)))
        asyncio._set_running_loop(None)
        yield
        asyncio._set_running_loop(loop)


@pytest.fixture(scope="session")
def launch_browser(_playwright):
    """Starts a Chromium with extra flags. The caller closes it."""
    program = next(filter(None, map(shutil.which, PROGRAMS)), _playwright.chromium.executable_path)
    if not Path(program).exists():
        pytest.skip(NO_BROWSER)

    def launch(*flags, **options):
        env = {**os.environ, "LANGUAGE": "ja"}
        return _playwright.chromium.launch(executable_path=program, args=[*FLAGS, *flags], env=env, **options)

    return launch


@pytest.fixture(scope="session")
def browser(launch_browser):
    browser = launch_browser()
    yield browser
    browser.close()


@pytest.fixture
def new_page(browser):
    """Opens a page with its own cookies, in Japanese unless told. Takes the options of `new_context`."""
    contexts = []

    def open_page(**options):
        context = browser.new_context(**{"locale": "ja-JP", "timezone_id": "Asia/Tokyo", **options})
        context.set_default_timeout(60_000)
        contexts.append(context)
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()


@pytest.fixture
def page(new_page):
    return new_page()
