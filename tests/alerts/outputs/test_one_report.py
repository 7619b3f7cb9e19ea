"""One of JMA's reports makes one message, in however many products it comes."""

from alerts.outputs.rule import Progress, Rule, judge_messages, key_of, reach_of
from tests.alerts.rules.timeline import MID, QUAKE, Timeline
from tests.support.telegrams import area


def test_what_a_copy_adds_is_no_second_message_unless_an_output_has_waited_for_it():
    timeline = Timeline(mid=MID)

    def due(rule, by_event):
        return judge_messages(rule, timeline.engine.alerts_at(0), by_event, timeline.now).due

    timeline.send(QUAKE.forecast(product="VXSE44"))
    [alert] = due(Rule(), {})
    told = {key_of(alert): Progress(reach_of(alert), acted_at=timeline.now)}
    timeline.send(QUAKE.forecast(areas=[area("102", "4", warning=True, long_period_class=1)]))
    assert not due(Rule(), told)
    assert due(Rule(warning_only=True), {}) and due(Rule(min_long_period_class=1), {})
    timeline.send(QUAKE.forecast(2, magnitude=7.0))
    assert due(Rule(), told)
