from tests.support.screens import _kiosk_browser, new_screen, screen  # noqa: F401
