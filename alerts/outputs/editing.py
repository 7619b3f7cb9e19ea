"""What the admin and `add_output` both do to an output before it is saved."""

from typing import Any

from alerts.models import Output
from alerts.outputs.kinds import locate
from alerts.outputs.kinds.webhook import new_secret
from receivers.runtime.vault import Unsealable, seal, unseal

#: Values for the rule's fields.
PRESETS: dict[str, dict[str, Any]] = {
    # A fire-code public address system wants 10 to 15 s, once per earthquake, and no cancellation.
    "fire_code_pa": {"stage": "alert", "pulse_s": 12.0, "once": True, "follows_cancellation": False},
    "amplifier": {"stage": "prepare", "pulse_s": None},
    "cancellation_pulse": {"stage": "cancellation", "pulse_s": 3.0},
}


def set_url(output: Output, url: str) -> None:
    """Raises ValueError, with a cause that does not quote the URL."""
    output.address = locate(output.kind, url).shown[:400]
    output.sealed_url = seal(url)


def lacks_secret(output: Output) -> bool:
    """A webhook that is new, or whose secret was stored under another secret key."""
    try:
        return output.kind == "webhook" and not (output.sealed_secret and unseal(output.sealed_secret))
    except Unsealable:
        return True


def issue_secret(output: Output) -> str:
    """Returns the key that a webhook is signed with from now on. It is shown this once."""
    secret = new_secret()
    output.sealed_secret = seal(secret)
    return secret
