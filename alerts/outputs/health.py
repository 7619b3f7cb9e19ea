"""How a device is doing, as checks for the status page."""

from collections.abc import Iterable, Sequence

from alerts.outputs.kinds.device import Crashed, DeviceError, Refused, Unreachable
from alerts.outputs.spec import OutputSpec
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import Clock
from receivers.runtime.language import Text

KIND = "output"
#: A probe that works says nothing about a crash, so one shows for so long.
CRASH_SHOWS_S = 60
ANSWERS = Text("は応答しています。", "answers.")
UNPROBED = Text(
    "は送信せずには確認できません。管理画面から試験できます。",
    "cannot be checked without sending; it can be tried in the admin.",
)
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


def check_of(outputs: Sequence[OutputSpec], state: Text, named: Sequence[OutputSpec] = ()) -> Check:
    """For one site's outputs on one device. The sentence is about `named`, or else all of them."""
    first, named = outputs[0], named or outputs
    names = ", ".join(output.name for output in named[:4]) + ", …" * (len(named) > 4)
    return Check(
        KIND,
        f"{first.site_code}: {first.name} #{first.id}",
        Level.OK if state in (ANSWERS, UNPROBED) else Level.DEGRADED,
        Text(
            f"{first.site_code} の出力「{names}」{state.ja}",
            f'The output "{names}" of {first.site_code} {state.en}',
        ),
        first.site_code,
    )


class Health:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._outputs: dict[int, tuple[OutputSpec, str]] = {}
        self._states: dict[str, Text] = {}
        self._checks: list[Check] | None = None
        #: By output: what to say, and until when.
        self._crashes: dict[int, tuple[Text, float]] = {}

    def watch(self, output: OutputSpec, channel: str) -> None:
        self._outputs[output.id] = output, channel
        self._checks = None

    def unwatch(self, output_id: int) -> None:
        self._outputs.pop(output_id, None)
        self._checks = None

    def report(self, channel: str, state: Text) -> None:
        if self._states.get(channel) != state:
            self._states[channel] = state
            self._checks = None

    def report_crash(self, error: Crashed, output_ids: Iterable[int]) -> None:
        self._crashes |= dict.fromkeys(output_ids, (trouble(error), self._clock.monotonic() + CRASH_SHOWS_S))

    def checks(self) -> list[Check]:
        """One for each site that uses the device, from its first probe on."""
        if self._checks is None or self._crashes:
            now = self._clock.monotonic()
            self._crashes = {key: crash for key, crash in self._crashes.items() if now < crash[1]}
            sites: dict[str, list[tuple[OutputSpec, Text]]] = {}
            for _, (output, channel) in sorted(self._outputs.items()):
                crash = self._crashes.get(output.id)
                if state := crash[0] if crash else self._states.get(channel):
                    sites.setdefault(output.site_code, []).append((output, state))
            self._checks = [_worst(states) for states in sites.values()]
        return self._checks


def _worst(states: list[tuple[OutputSpec, Text]]) -> Check:
    worst = next((state for _, state in states if state not in (ANSWERS, UNPROBED)), states[0][1])
    return check_of([output for output, _ in states], worst, [o for o, state in states if state == worst])
