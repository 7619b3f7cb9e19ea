"""How a device is doing, as checks for the status page."""

from collections.abc import Mapping

from alerts.outputs.kinds.device import Crashed, DeviceError, Refused, Unreachable
from alerts.outputs.rule import OutputSpec
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text

KIND = "output"
NOT_RUNNING = Text(
    "出力がどれも動いていません。ログを確認してください。", "No output is being driven. See the server's log."
)
ANSWERS = Text("は応答しています。", "answers.")
UNPROBED = Text(
    "は送信せずには確認できません。管理画面から試験できます。",
    "cannot be checked without sending; it can be tried in the admin.",
)
_SOUND = ANSWERS, UNPROBED
STUCK = Text(
    "は報知がないのに作動したままです。管理画面から試験すると復旧します。",
    "is on though no alert holds it; trying it in the admin releases it.",
)


def trouble(error: DeviceError) -> Text:
    if isinstance(error, Crashed):
        return Text(f"の処理が失敗しました（{error}）。", f"has failed in the server ({error}).")
    if isinstance(error, Unreachable):
        ja = "に接続できません。電源、回線、宛先を確認してください"
        return Text(f"{ja}（{error}）。", f"is out of reach ({error}); check its power, network and address.")
    if isinstance(error, Refused):
        return Text(
            f"に拒否されました。設定を確認してください（{error}）。",
            f"refuses ({error}); check its settings.",
        )
    return Text(f"が正しく応答しません（{error}）。", f"does not answer properly ({error}).")


def last_send_failed(error: DeviceError) -> Text:
    return Text(
        f"への前回の送信は失敗しました（{error}）。直したら管理画面から試験してください。",
        f"did not take the last message ({error}); once that is fixed, try it in the admin.",
    )


def check_of(states: Mapping[OutputSpec, Text]) -> Check:
    """Says the worst of one site's outputs on one device."""
    first, worst = next(iter(states)), min(states.values(), key=lambda state: state in _SOUND)
    named = [output.name for output, state in states.items() if state == worst]
    names, site = ", ".join(named[:4]) + ", …" * (len(named) > 4), first.site_code
    text = Text(f"{site} の出力「{names}」", f'The output "{names}" of {site} ') + worst
    level = Level.OK if worst in _SOUND else Level.DEGRADED
    return Check(KIND, f"{site}: {first.name} #{first.id}", level, text, site)
