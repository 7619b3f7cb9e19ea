"""An unattended display after its audio device, or the whole PC, has slept."""

from tests.support.clients import Ingest, display_token, make_site
from tests.support.line import Line
from tests.support.telegrams import Quake

NOTE_CONTEXTS = """
  window.contexts = [];
  window.AudioContext = class extends AudioContext {
    constructor() { super(); contexts.push(this); }
  };
"""
# Where it stands: set back, it would make the ear take what has sounded for dropped.
STOP_ITS_CLOCK = """() => {
  const context = contexts.at(-1);
  Object.defineProperty(context, "currentTime", { value: context.currentTime });
}"""
JUMP_AN_HOUR = "() => { const now = Date.now; Date.now = () => now() + 3_600_000; }"


def test_audio_that_is_suspended_or_stuck_comes_back_by_itself(web, screen):
    screen.page.add_init_script(NOTE_CONTEXTS)
    screen.pair(web.url, display_token(make_site(hold_s=300))).ready()
    screen.page.evaluate("contexts.at(-1).suspend()")
    screen.until(lambda: screen.page.evaluate("contexts.at(-1).state") == "running")

    with Ingest(web) as ingest:
        ingest.deliver(Quake().forecast())
    screen.until(lambda: "intensity_4" in screen.sounds(), screen.sounds)
    # On a busy machine the page may have replaced a slow context already.
    chimes = screen.sounds().count("chime")
    screen.page.evaluate(STOP_ITS_CLOCK)
    screen.until(lambda: screen.sounds().count("chime") > chimes, screen.sounds)
    assert screen.page.evaluate("contexts.slice(-2).map(({ state }) => state)") == ["closed", "running"]
    screen["mute"].to_be_hidden()


def test_a_jump_of_the_clock_ends_an_alert_only_while_no_server_is_heard(web, screen):
    with Line(web) as line, Ingest(web) as ingest:
        screen.pair(line.url, display_token(make_site(hold_s=300))).ready()
        ingest.deliver(Quake().forecast())
        screen["alert"].to_be_visible()
        screen.page.evaluate(JUMP_AN_HOUR)
        screen.has_sent("status", lambda status: "clock" in status["faults"])
        screen.page.wait_for_timeout(6000)
        line.cut()
        screen["unable"].to_be_visible()
        screen["alert"].to_be_visible()
        assert screen.sounds().count("chime") == 1

        screen.page.evaluate(JUMP_AN_HOUR)
        screen["alert"].to_be_hidden()
        line.restore()
        screen["alert"].to_be_visible()
