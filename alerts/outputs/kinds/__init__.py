from alerts.outputs.kinds.device import Device, Target
from alerts.outputs.kinds.modbus import Modbus
from alerts.outputs.kinds.mqtt import Mqtt
from alerts.outputs.kinds.notify import Notify
from alerts.outputs.kinds.patlite import Patlite
from alerts.outputs.kinds.webhook import Webhook

#: A name has at most 10 characters, and is stored with each output.
KINDS: dict[str, type[Device]] = {
    "modbus": Modbus,
    "patlite": Patlite,
    "mqtt": Mqtt,
    "webhook": Webhook,
    "notify": Notify,
}
MAX_URL_LENGTH = 2000


def kinds_of(base: type) -> list[str]:
    return [name for name, kind in KINDS.items() if issubclass(kind, base)]


def locate(kind: str, url: str) -> Target:
    """Raises ValueError, with a cause that does not quote the URL."""
    if kind not in KINDS:
        raise ValueError(f"the kind is not one of {', '.join(KINDS)}")
    if len(url) > MAX_URL_LENGTH:
        raise ValueError(f"the URL is longer than {MAX_URL_LENGTH} characters")
    if not url.isprintable():
        raise ValueError("the URL holds a control character")
    return KINDS[kind].locate(url)
