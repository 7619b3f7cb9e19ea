"""Against a real broker."""

import json
import os
import shutil
import socket

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.alerts.outputs.devices import Website
from tests.alerts.outputs.rig import let_things_happen, output
from tests.support.processes import Daemon, free_port
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
pytestmark = pytest.mark.skipif(not MOSQUITTO, reason="MQTT outputs: mosquitto is not installed")


class Broker(Daemon):
    def __init__(self, folder, anonymous=True):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        # As root it would change its user, and then outlive a test run that is killed.
        settings = f"listener {self.port} 127.0.0.1\nallow_anonymous {str(anonymous).lower()}\nuser root\n"
        (folder / "mosquitto.conf").write_text(settings)
        super().__init__([MOSQUITTO, "-v", "-c", folder / "mosquitto.conf"], {}, folder / "log")
        self.subscribers = []

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def subscribe(self):
        received, subscribed, client = [], [], Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda client, data, message: received.append(message)
        client.on_subscribe = lambda *arguments: subscribed.append(True)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#", qos=2)
        client.loop_start()
        self.subscribers.append(client)
        wait_for(lambda: subscribed)
        return received


@pytest.fixture
def broker(request, tmp_path):
    broker = Broker(tmp_path, getattr(request, "param", True)).start()
    yield broker
    for client in broker.subscribers:
        client.disconnect()
        client.loop_stop()
    broker.kill()


def test_topics_share_a_connection_at_qos_1_and_nothing_is_retained(start_rig, broker):
    received, topics = broker.subscribe(), [f"eew/富山/{number}" for number in range(50)]
    rig, quake = start_rig(*(output("mqtt", f"{broker.url}/{topic}") for topic in topics)), Quake()
    wait_for(lambda: rig.levels() == ["OK"])
    assert received == []
    rig.send(quake.forecast())
    wait_for(lambda: len(received) == 50)
    assert {(message.topic, message.qos) for message in received} == {(topic, 1) for topic in topics}
    body = json.loads(received[0].payload)
    assert (body["type"], body["event_id"], body["intensity"]) == ("alert", quake.event_id, "4")
    assert body["expires_at"] > body["arrival"] > body["sent_at"]
    latecomer = broker.subscribe()
    let_things_happen(0.5)
    assert (latecomer, broker.log().count(" as eewfleet")) == ([], 1)


def test_a_broker_that_comes_back_gets_the_running_alert(start_rig, broker):
    rig = start_rig(topic := output("mqtt", f"{broker.url}/eew"))
    wait_for(lambda: rig.levels() == ["OK"])
    broker.kill()
    rig.send(Quake().forecast())
    wait_for(lambda: ("alert", False) in rig.history(topic) and rig.levels() == ["DEGRADED"])
    broker.start()
    wait_for(lambda: ("alert", True) in rig.history(topic) and rig.levels() == ["OK"])
    assert broker.log().count("Received PUBLISH") == 1


@pytest.mark.parametrize("broker", [False], indirect=True)
def test_a_refused_login_and_a_silent_broker_are_faults(start_rig, start_device, broker):
    silent = start_device(Website)
    urls = broker.url.replace("//", "//user:s3cret@"), f"mqtt://127.0.0.1:{silent.port}"
    rig = start_rig(*(output("mqtt", f"{url}/eew") for url in urls))
    wait_for(lambda: rig.levels() == ["DEGRADED"] * 2)
    refused, unanswered = rig.checks()
    assert ("Not authorized" in refused.text.en, "s3cret" in repr(refused)) == (True, False)
    assert "does not answer" in unanswered.text.en
