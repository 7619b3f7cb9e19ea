"""What a server process knows, without the database, for serving its displays' pages."""

from typing import Any

from django.http import HttpRequest, HttpResponse

from alerts.displays.assets import Sounds
from alerts.displays.consumers import TOKEN_COOKIE, DisplayGate
from alerts.displays.page_files import page_files
from forecasts.sites.spec import SiteSpec

#: Browsers keep no cookie longer. A running display has it renewed every few hours.
COOKIE_AGE_S = 400 * 86400
#: A header by which a display tells this server's answers from a proxy's, and asks for its copy.
MARK = "X-Display"


class Kiosks:
    def __init__(self, gate: DisplayGate) -> None:
        self.version = page_files().version
        self.sounds = Sounds.of({})
        self._gate = gate

    def replace_sounds(self, sounds: Sounds) -> None:
        self.sounds = sounds
        self._gate.hub.refresh()

    def describe(self, site: SiteSpec) -> dict[str, Any]:
        """The `page` key of a site's state."""
        return {"version": self.version, "sounds": self.sounds.name_by_use, "has_area": bool(site.area_code)}

    async def site_opened_by(self, token: str) -> SiteSpec | None:
        kiosk = await self._gate.tokens.holder_of(token)
        if kiosk and not self._gate.hub.site(kiosk.site_code):
            # A new site's token can reach this process a moment before the site does.
            await self._gate.catch_up()
        return self._gate.hub.site(kiosk.site_code) if kiosk else None

    async def token_in_cookie(self, code: str, cookies: dict[str, str]) -> str:
        site = self._gate.hub.site(code)
        return cookies.get(f"{TOKEN_COOKIE}{site.id}", "") if site else ""


def kiosks_of(request: HttpRequest) -> Kiosks | None:
    """None outside a server process."""
    node = getattr(request, "scope", {}).get("node")
    return node.parts[Kiosks] if node else None


def remember_token(request: HttpRequest, response: HttpResponse, site: SiteSpec, token: str) -> None:
    response.set_cookie(
        f"{TOKEN_COOKIE}{site.id}",
        token,
        max_age=COOKIE_AGE_S,
        secure=request.is_secure(),
        httponly=True,
        samesite="Lax",
    )
