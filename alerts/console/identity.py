"""How the history and the console name a display, or the person behind one."""

from alerts.displays.consumers import Kiosk
from alerts.displays.sessions import Viewer

KIOSK = "kiosk:"


def kiosk_key(token_id: int) -> str:
    return f"{KIOSK}{token_id}"


def key_of(holder: Kiosk | Viewer) -> str:
    return kiosk_key(holder.token_id) if isinstance(holder, Kiosk) else f"user:{holder.username}"


def name_of(holder: Kiosk | Viewer) -> str:
    return holder.name if isinstance(holder, Kiosk) else holder.username
