from alerts.outputs.kinds.device import Device, Target
from alerts.outputs.kinds.modbus import Modbus
from alerts.outputs.kinds.mqtt import Mqtt
from alerts.outputs.kinds.notify import Notify
from alerts.outputs.kinds.patlite import Patlite
from alerts.outputs.kinds.webhook import Webhook

KINDS: dict[str, type[Device]] = {
    "modbus": Modbus,
    "mqtt": Mqtt,
    "notify": Notify,
    "patlite": Patlite,
    "webhook": Webhook,
}
MAX_URL_LENGTH = 2000


def locate(kind: str, url: str) -> Target:
    """Raises ValueError, with a cause that does not quote the URL."""
    if kind not in KINDS:
        raise ValueError(f"the kind is not one of {', '.join(KINDS)}")
    if len(url) > MAX_URL_LENGTH:
        raise ValueError(f"the URL is longer than {MAX_URL_LENGTH} characters")
    if not url.isprintable():
        raise ValueError("the URL holds a control character")
    return KINDS[kind].locate(url)
