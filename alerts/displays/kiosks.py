"""What a server process knows, without the database, for serving its kiosks: their tokens and sounds."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable
from typing import Any

from alerts.displays.consumers import TOKEN_COOKIE, DisplayGate, Kiosk
from alerts.displays.page_files import page_files
from alerts.displays.sounds import name_of
from alerts.models import DisplayToken, Sound
from forecasts.models import Site
from forecasts.sites.spec import SiteSpec
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section


class Kiosks:
    def __init__(self, gate: DisplayGate, on_change: Callable[[Iterable[Kiosk]], None]) -> None:
        self.sections: list[Section[Any]] = [
            Section("display-tokens", [DisplayToken, Site], _load_tokens, _build_tokens, self._set_tokens),
            Section("sounds", [Sound], _load_sounds, _build_sounds, self._set_sounds, Level.DEGRADED),
        ]
        #: The uploaded sounds' content, by name.
        self.sounds: dict[str, bytes] = {}
        self._sound_by_use: dict[str, str] = {}
        self._version = page_files().version
        self._gate = gate
        self._on_change = on_change

    def describe(self, site: SiteSpec) -> dict[str, Any]:
        """The `page` key of a site's state."""
        return {"version": self._version, "sounds": self._sound_by_use, "has_area": bool(site.area_code)}

    async def site_opened_by(self, token: str) -> SiteSpec | None:
        kiosk = await self._gate.tokens.holder_of(token)
        if kiosk and not self._gate.hub.site(kiosk.site_code):
            # A new site's token can reach this process a moment before the site does.
            await self._gate.catch_up()
        return self._gate.hub.site(kiosk.site_code) if kiosk else None

    async def token_in_cookie(self, code: str, cookies: dict[str, str]) -> str:
        site = self._gate.hub.site(code)
        return cookies.get(f"{TOKEN_COOKIE}{site.id}", "") if site else ""

    def _set_tokens(self, kiosks: dict[str, Kiosk]) -> None:
        self._on_change(kiosks.values())
        self._gate.tokens.replace(kiosks)

    def _set_sounds(self, by_use: dict[str, tuple[str, bytes]]) -> None:
        self.sounds = dict(by_use.values())
        self._sound_by_use = {use: name for use, (name, _) in by_use.items()}
        self._gate.hub.refresh()


def _load_tokens() -> dict[str, Any]:
    tokens = DisplayToken.objects.filter(revoked_at=None, site__retired_at=None).order_by("id")
    return {digest: kiosk for digest, *kiosk in tokens.values_list("digest", "id", "site__code", "name")}


def _build_tokens(content: dict[str, Any]) -> dict[str, Kiosk]:
    return {digest: Kiosk(*kiosk) for digest, kiosk in content.items()}


def _load_sounds() -> dict[str, str]:
    rows = Sound.objects.order_by("use").values_list("use", "content")
    return {use: b64encode(content).decode() for use, content in rows}


def _build_sounds(stored: dict[str, str]) -> dict[str, tuple[str, bytes]]:
    contents = {use: b64decode(text) for use, text in stored.items()}
    return {use: (name_of(content), content) for use, content in contents.items()}
