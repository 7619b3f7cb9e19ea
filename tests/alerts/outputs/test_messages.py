"""Webhooks, e-mail and chat."""

import hmac
import logging
import re
from base64 import b64decode, b64encode
from io import StringIO

import msgspec
import pytest
from lxml import etree

from alerts.outputs import apprise_send
from alerts.outputs.bodies import CAP
from alerts.outputs.kinds.notify import Notify
from alerts.rules import event
from receivers.runtime.vault import unseal
from tests.alerts.outputs.devices import Website, run
from tests.alerts.outputs.rig import let_things_happen, output, site, under_the_site
from tests.support.telegrams import Quake, area
from tests.support.waiting import wait_for


@pytest.fixture(autouse=True)
def _short_pause(monkeypatch):
    monkeypatch.setattr(Notify, "digest_pause_s", 0.1)


def text(root, path):
    return root.findtext(path, namespaces={None: CAP})


def test_a_webhook_is_signed_and_told_of_alert_rise_and_cancellation(start_rig, website):
    hook = output("webhook", website.url("/s3cret/地震?key=1").replace("//", "//user:pass@"))
    rig, quake = start_rig(hook), Quake()
    wait_for(lambda: rig.levels() == ["OK"])
    assert website.requests == []
    for count, telegram in enumerate(
        [quake.forecast(), quake.forecast(3, magnitude=7.9), quake.cancellation()]
    ):
        rig.send(telegram)
        rig.send(quake.forecast(2))
        wait_for(lambda count=count: len(rig.attempts) > count)
    assert website.messages("type", "intensity", "site", "event_id") == [
        (kind, intensity, "toyama", quake.event_id)
        for kind, intensity in [("alert", "4"), ("rise", "6-"), ("cancel", "6-")]
    ]
    assert len(set(website.messages("id"))) == 3
    _, target, headers, body = website.requests[0]
    assert (target, headers["authorization"]) == ("/s3cret/%E5%9C%B0%E9%9C%87?key=1", "Basic dXNlcjpwYXNz")
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    key = b64decode(unseal(hook.sealed_secret).removeprefix("whsec_"))
    assert headers["webhook-signature"] == f"v1,{b64encode(hmac.digest(key, signed, 'sha256')).decode()}"


def test_cap_keeps_its_order_and_a_cancellation_refers_to_the_alert(start_rig, website):
    rig = start_rig(
        output("webhook", website.url(), body="cap", drills_only=True),
        name="A&B <\x01>",
        accept_training=True,
    )
    rig.send((quake := Quake(mode="training")).forecast())
    wait_for(lambda: rig.attempts)
    rig.send(quake.cancellation())
    wait_for(lambda: len(website.requests) == 2)
    alert, cancel = (etree.fromstring(request.body) for request in website.requests)

    def names(element):
        return " ".join(dict.fromkeys(etree.QName(child).localname for child in element))

    assert (
        names(cancel) == "identifier sender sent status msgType scope restriction references incidents info"
    )
    assert names(alert[-1]) == (
        "language category event responseType urgency severity certainty onset expires headline description "
        "parameter area"
    )
    assert [text(alert, path) for path in ("status", "msgType", "info/language", "info/area/areaDesc")] == [
        "Exercise", "Alert", "ja-JP", "A&B <>",
    ]  # fmt: skip
    assert text(alert, "info/headline").startswith("【訓練】震度4")
    assert re.fullmatch(r"[\d-]{10}T[\d:]{8}\+09:00", text(alert, "sent"))
    assert text(cancel, "msgType") == "Cancel"
    assert text(cancel, "references") == f"eewfleet,{text(alert, 'identifier')},{text(alert, 'sent')}"


def test_a_redirect_is_not_followed_and_no_secret_is_told(
    start_rig, start_device, website, caplog, monkeypatch
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler(log := StringIO())])
    elsewhere = start_device(Website)
    website.status, website.headers = 307, f"Location: {elsewhere.url()}\r\n"
    outputs = (
        output("webhook", website.url("/s3cret")),
        output("notify", website.url("/s3cret").replace("http", "json")),
    )
    rig = start_rig(*outputs)
    rig.send(Quake().forecast())
    wait_for(lambda: all(map(rig.history, outputs)))
    assert all("307" in attempt.detail for attempt in rig.attempts)
    assert (elsewhere.connections, rig.levels()) == (0, ["DEGRADED"] * 2)
    assert "s3cret" not in repr((rig.attempts, rig.checks(), log.getvalue()))
    assert not any(b"s3cret" in path.read_bytes() for path in rig.folder.glob("*.ledger"))


def test_a_retry_carries_the_latest_news_and_ends_with_the_alert(start_rig, start_device, website):
    late = start_device(Website)
    website.status = 503
    late.stop()
    hooks = output("webhook", website.url()), output("webhook", late.url(), "brief")
    rig, quake = start_rig(*hooks, sites=[site(), site("brief", hold_s=2)]), under_the_site(magnitude=5.0)
    rig.send(quake.forecast())
    wait_for(lambda: all(map(rig.history, hooks)))
    rig.send(quake.forecast(2, magnitude=7.0))
    wait_for(lambda: len(rig.call(rig.engine.places_with_alerts)) == 1)
    website.status = 200
    late.start()
    wait_for(lambda: ("alert", True) in rig.history(hooks[0]) and rig.levels() == ["OK", "OK"])
    let_things_happen(2)
    assert website.messages("type", "intensity")[-1] == ("alert", "6+")
    assert late.requests == []


def test_an_alert_that_could_not_be_sent_is_dropped_on_its_cancellation(start_rig, website):
    website.stop()
    rig, quake = start_rig(output("webhook", website.url())), Quake()
    rig.send(quake.forecast())
    wait_for(lambda: rig.attempts)
    rig.send(quake.cancellation())
    wait_for(lambda: rig.attempts[-1].action == "cancel")
    website.start()
    wait_for(lambda: website.types() == ["cancel"])


def test_a_fleet_is_one_mail_for_each_recipient(start_rig, mail):
    sites = [site(f"s{n}", name=f"拠点{n}", latitude=36.7 + n / 1000) for n in range(500)]
    outputs = [output("notify", mail.url(), place.code) for place in sites]
    rig, quake = (
        start_rig(*outputs, output("notify", mail.url("one@example.com"), "s0"), sites=sites),
        Quake(),
    )
    rig.send(quake.forecast())
    wait_for(lambda: len(rig.attempts) == 501)
    assert sorted(mail.subjects()) == [
        "震度4の予想 拠点0（能登半島沖の地震）",
        "震度5強の予想 拠点499 ほか499拠点（能登半島沖の地震）",
    ]
    digest = next(one for one in mail.mails if one["To"] == "safety@example.com").get_content()
    assert "ほか470拠点" in digest
    assert "Intensity 5+ expected: 拠点499 and 499 more" in digest
    assert "警報" not in digest
    rig.send(quake.cancellation())
    wait_for(lambda: len(rig.attempts) == 1002)
    assert [subject[:2] for subject in mail.subjects()[2:]] == ["取消"] * 2


def test_a_profile_without_numbers_gets_none_and_only_jmas_warning_is_one(start_rig, mail):
    rig = start_rig(output("notify", mail.url()), profile="public_broadcast", name="本店\r\nBcc: x")
    rig.send(Quake().warning(areas=[area("380", "5-", warning=True, long_period_class=2)]))
    [sent] = wait_for(lambda: mail.mails)
    assert (sent["Subject"], sent["Bcc"]) == ("強い揺れの予想 本店 Bcc: x（能登半島沖の地震）", None)
    assert not re.search(r"\d", sent.get_content())
    assert sent.get_content().count("警報") == sent.get_content().count("気象庁の緊急地震速報（警報）") == 1


def test_recipients_that_hang_hold_up_no_other(start_rig, website, mail, monkeypatch):
    monkeypatch.setattr(apprise_send, "TIMEOUT_S", 3600)
    website.hangs = True
    hanging = [output("notify", website.url(f"/{n}").replace("http", "json")) for n in range(40)]
    rig = start_rig(*hanging, output("notify", mail.url()))
    rig.send(Quake().forecast())
    wait_for(lambda: mail.mails and website.connections == 40)


def test_sending_gives_up_on_a_silent_service(website):
    website.hangs = True
    with pytest.raises(apprise_send.NotSent, match="does not answer"):
        apprise_send.send(website.url().replace("http", "json"), "title", "body", timeout_s=0.2)


def test_a_trial_says_that_it_is_one(start_rig, mail):
    rig = start_rig(recipient := output("notify", mail.url())).settled()
    assert run(rig.board.try_out(recipient.id, "user:admin")).succeeded
    let_things_happen()
    assert mail.subjects() == ["【試験】出力の試験 富山工場"]


def test_one_bad_address_repeats_nothing_to_the_others_and_is_tried_again(start_rig, mail):
    mail.refused = {"gone@example.com"}
    rig = start_rig(output("notify", mail.url("a@example.com,gone@example.com,b@example.com")))
    rig.send(Quake().forecast())
    wait_for(lambda: len(rig.attempts) > 2)
    assert rig.attempts[0].detail.endswith("some of the recipients have it")
    assert rig.levels() == ["DEGRADED"]
    mail.refused.clear()
    wait_for(lambda: rig.attempts[-1].succeeded)
    assert sorted(sent["To"] for sent in mail.mails) == ["a@example.com", "b@example.com", "gone@example.com"]


def test_a_bad_address_for_copies_repeats_nothing_either(start_rig, mail):
    mail.refused = {"gone@example.com"}
    rig = start_rig(output("notify", mail.url() + "&cc=gone@example.com"))
    rig.send(Quake().forecast())
    wait_for(lambda: len(rig.attempts) > 1)
    assert (rig.attempts[0].succeeded, len(mail.mails)) == (False, 1)


def test_a_mail_is_not_handed_over_once_the_alert_has_ended(start_rig, mail, monkeypatch):
    # Each of a slow server's answers comes within the time allowed for one.
    send = apprise_send.send
    monkeypatch.setattr(apprise_send, "send", lambda *arguments, **more: send(*arguments[:3], 60, **more))
    mail.greets.clear()
    rig = start_rig(output("notify", mail.url()), hold_s=3)
    rig.send(under_the_site().forecast())
    assert "expired" in wait_for(lambda: rig.attempts)[0].detail
    rig.call(mail.greets.set)
    wait_for(lambda: mail.goodbyes)
    assert mail.mails == []


def test_a_cancellation_outlasts_the_screen_and_names_an_alert_that_was_never_confirmed(
    start_rig, website, monkeypatch
):
    monkeypatch.setattr(event, "CANCELLATION_SHOWN_S", 0.5)
    website.status = 503
    rig, quake = start_rig(output("webhook", website.url(), body="cap")), Quake()
    rig.send(quake.forecast())
    wait_for(lambda: rig.attempts)
    rig.send(quake.cancellation())
    wait_for(rig.is_quiet)
    website.status = 200
    wait_for(lambda: rig.attempts[-1].succeeded)
    *failed, cancel = (etree.fromstring(request.body) for request in website.requests)
    alert = [root for root in failed if text(root, "msgType") == "Alert"][-1]
    assert text(cancel, "references") == f"eewfleet,{text(alert, 'identifier')},{text(alert, 'sent')}"


def test_a_signing_secret_under_another_key_is_a_fault_before_any_alert(start_rig, website):
    rig = start_rig(msgspec.structs.replace(output("webhook", website.url()), sealed_secret="gAAAA"))
    assert "another secret key" in wait_for(rig.checks)[0].text.en


def test_a_long_period_class_with_no_upper_bound_says_so(start_rig, mail):
    swaying = area("380", "5-", long_period_class=3).replace("<To>3</To>", "<To>over</To>")
    start_rig(output("notify", mail.url()), profile="detailed").send(Quake().forecast(areas=[swaying]))
    [sent] = wait_for(lambda: mail.mails)
    assert "長周期地震動階級3以上" in sent.get_content()
