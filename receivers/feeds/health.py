"""The feeds' state as checks."""

from enum import IntEnum
from math import inf
from typing import NamedTuple

from receivers.feeds.status import FeedStatus
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import Clock
from receivers.runtime.language import Text

#: An ordinary reconnection, or a takeover, is over before the displays are told.
GRACE_S = 4
#: An ingest socket counts as delivering for this long after a telegram of JMA's.
INGEST_LIVE_S = 120
#: Three polls in a row.
POLL_OVERDUE_S = 200

CONNECTING = Text("接続しています", "it is connecting")
STALLED = Text("処理が止まったため、やり直します", "its task has stopped, and starts again")
UNREADABLE = Text("緊急地震速報が読めない形で届きました", "it sent an unreadable early warning")
_NOT_POLLED = Text(
    "取得が行われていません。Celery の worker と beat を確認してください",
    "it is not being polled; check the Celery worker and beat",
)


class Poll(NamedTuple):
    """How the latest poll of a feed went."""

    at: float
    since: float
    error: Text | None


def poll_trouble(poll: Poll | None, saved_at: float, now: float) -> Text | None:
    if now - max(poll.at if poll else 0, saved_at) > POLL_OVERDUE_S:
        return _NOT_POLLED
    return poll.error if poll else None


def feed_check(status: FeedStatus) -> Check:
    text = Text(f"フィード「{status.name}」は", f"The feed {status.name} ")
    if status.trouble and status.up:
        text += Text("受信中ですが、問題があります: ", "is up, with a fault: ") + status.trouble
    elif status.trouble:
        text += Text("停止しています: ", "is down: ") + status.trouble
    elif status.up:
        text += Text("正常です", "is up")
    else:
        text += Text("最初の取得を待っています", "awaits its first poll")
    return Check("feed", status.name, Level.DEGRADED if status.trouble else Level.OK, text + Text("。", "."))


def area_names_check(feed: str, sites: int) -> Check:
    text = Text(
        f"フィード「{feed}」は区域を名称だけで伝えますが、{sites} 拠点の細分区域の名称が不明のため、"
        "その拠点には警報の対象かどうかが伝わりません。参照データを読み込んでください。",
        f"The feed {feed} gives sub-areas by name only, and the name is unknown for {sites} of the sites, "
        "which its warnings therefore cannot reach. Load the reference data.",
    )
    return Check("area_names", feed, Level.DEGRADED, text)


def unreadable_sender_check(source: str) -> Check:
    text = Text(
        f"届く緊急地震速報を読めません。送信元 {source} と、履歴にある拒否の理由を確認してください。",
        f"Early warnings are arriving unreadable. Check the sender {source}, and the history for the cause.",
    )
    return Check("feeds", source, Level.UNRELIABLE, text)


class Coverage(IntEnum):
    """Which early warnings some feeds bring."""

    NOTHING = 0
    #: Every alert below a JMA warning is missed.
    WARNINGS = 1
    FORECASTS = 2


class Ability:
    """Whether anything can bring an early warning, and of which kind."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._covered_since: dict[Coverage, float] = {}
        self._excused_until: dict[Coverage, float] = {}
        #: By whether another process passed it on.
        self._ingest_until = {False: -inf, True: -inf}

    def note_ingest(self, relayed: bool, ago_s: float = 0) -> None:
        until = self._clock.monotonic() - ago_s + INGEST_LIVE_S
        self._ingest_until[relayed] = max(until, self._ingest_until[relayed])

    def observe(self, up: Coverage) -> None:
        now = self._clock.monotonic()
        self._covered_since = {each: self._covered_since.get(each, now) for each in Coverage if each <= up}
        for each, since in self._covered_since.items():
            # A feed that keeps dropping at once earns no grace.
            if now - since >= GRACE_S:
                self._excused_until[each] = now + GRACE_S

    def check(
        self, configured: Coverage, up: Coverage, hears_peers: bool = True, has_sender: bool = True
    ) -> Check:
        now = self._clock.monotonic()
        ingest_delivers = now < self._ingest_until[False] or (hears_peers and now < self._ingest_until[True])
        ingest_delivers &= has_sender
        excused = max([up, *(each for each, until in self._excused_until.items() if now < until)])
        level = Level.DEGRADED
        if up is Coverage.FORECASTS:
            level, text = Level.OK, Text("緊急地震速報を受信できます。", "Early warnings can be received.")
        elif not configured:
            text = Text(
                "緊急地震速報の配信元が未設定です。電文は /ws/ingest/ からしか届きません。",
                "No early-warning feed is configured. Only /ws/ingest/ can bring telegrams.",
            )
        elif ingest_delivers and up:
            text = Text(
                "フィードからは警報しか届きません。予報は /ws/ingest/ からのみ届いています。",
                "The feeds bring only JMA's warnings. Only /ws/ingest/ is bringing forecasts.",
            )
        elif ingest_delivers:
            text = Text(
                "緊急地震速報のフィードはすべて停止しています。電文は /ws/ingest/ からのみ届いています。",
                "Every early-warning feed is down. Only /ws/ingest/ is bringing telegrams.",
            )
        elif up >= configured:
            text = Text(
                "気象庁の警報しか受信できません。予報を伝えるフィードを追加してください。",
                "Only JMA's warnings can be received. Add a feed that carries forecasts.",
            )
        elif excused >= configured:
            text = Text(
                "緊急地震速報のフィードに再接続しています。", "The early-warning feeds are reconnecting."
            )
        elif excused:
            level = Level.UNRELIABLE
            text = Text(
                "気象庁の警報しか受信できません。予報を伝えるフィードがすべて停止しています。",
                "Only JMA's warnings can be received. Every feed that carries forecasts is down.",
            )
        else:
            level = Level.UNABLE
            text = Text(
                "フィードがすべて停止しているため、緊急地震速報を受信できません。",
                "Early warnings cannot be received, because every feed is down.",
            )
        return Check("feeds", "", level, text)
