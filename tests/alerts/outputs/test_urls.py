"""What a URL may be. The guard is tried as a function: nothing here connects beyond loopback."""

import asyncio
import ssl
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from alerts.outputs import apprise_send
from alerts.outputs.kinds import http, locate, network
from alerts.outputs.kinds.device import Unreachable
from tests.alerts.outputs.devices import Website, run
from tests.alerts.outputs.rig import output
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for

LINK_LOCAL = [
    "169.254.1.1",
    "2851995905",
    "0xa9.0xfe.1.1",
    "0251.0376.0401",
    "１６９.２５４.１.１",
    "[fe80::1]",
    "[fe80::1%25eth0]",
    "[::ffff:169.254.1.1]",
    "[::a9fe:101]",
    "[64:ff9b::a9fe:101]",
    "[2002:a9fe:101::]",
    "[fd00:ec2::1]",
]


@pytest.mark.parametrize("host", LINK_LOCAL)
@pytest.mark.parametrize(
    ("kind", "url"),
    [
        ("webhook", "http://{}/"),
        ("patlite", "http://{}"),
        ("modbus", "modbus://{}?coil=1"),
        ("mqtt", "mqtt://{}/a"),
    ],
)
def test_link_local_addresses_are_refused_in_any_spelling(kind, url, host):
    with pytest.raises(ValueError, match="link-local"):
        locate(kind, url.format(host))


@pytest.mark.parametrize(
    ("kind", "url", "cause"),
    [
        ("modbus", "modbus://plc/1", "coil"),
        ("modbus", "modbus://plc/1?coil=65536", "coil"),
        ("modbus", "modbus://plc/256?coil=1", "unit"),
        ("modbus", "modbus://plc/1?coil=1&coil=2", "once each"),
        ("modbus", "modbus://plc:s3cret/1?coil=1", "port"),
        ("modbus", "http://plc/1?coil=1", "form"),
        ("patlite", "patlite://tower?purple=1", "options"),
        ("patlite", "patlite://tower?red=0", "no lamp"),
        ("patlite", "patlite://tower?alert=12", "six digits"),
        ("patlite", "patlite://tower?model=x", "model"),
        ("patlite", "patlite://tower?model=lr5&buzzer=4", "buzzer"),
        ("patlite", "patlite://tower?model=la6&red=3", "lamp"),
        ("mqtt", "mqtt://u:s3cret@broker", "topic"),
        ("mqtt", "mqtt://broker/a/+", "wildcard"),
        ("mqtt", "mqtt://broker/a/#", "#"),
        ("webhook", "file:///s3cret", "form"),
        ("webhook", "https://[s3cret/", "host"),
        ("webhook", "https://a<b/", "form"),
        ("webhook", "https://app/s3cret\r\nX: 1", "control"),
        ("webhook", "https://app/" + "x" * 2000, "longer"),
        ("notify", "s3cret", "Apprise"),
        ("notify", "slack://s3cret", "Apprise"),
        ("notify", "SYSLOG://", "server itself"),
        ("notify", "dbus://", "server itself"),
        ("notify", "workflow://host/id/s3cret?template=/tmp/x", "file"),
        ("notify", "json://169.254.1.1/s3cret", "link-local"),
        ("notify", "mailto://u:p@example.com?smtp=169.254.1.1", "link-local"),
    ],
)
def test_a_bad_url_is_refused_with_the_cause_and_without_being_quoted(kind, url, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        locate(kind, url)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("kind", "url", "shown"),
    [
        ("modbus", "modbus://[::1]?coil=7", "modbus://[::1]:502/1?coil=7"),
        ("patlite", "http://u:s3cret@10.0.0.2/api/control?alert=199990", "http://10.0.0.2:80?red=1&buzzer=0"),
        ("mqtt", "mqtts://u:s3cret@broker/a/b", "mqtts://broker:8883/a/b"),
        ("webhook", "https://u:s3cret@app/s3cret?s3cret", "https://app:443/…"),
        ("notify", "ntfy://s3cret", "ntfy://…"),
        (
            "notify",
            "mailtos://u:s3cret@mx.example.com?to=a@example.com",
            "mailtos://mx.example.com/a@example.com",
        ),
    ],
)
def test_what_is_shown_holds_no_secret(kind, url, shown):
    assert locate(kind, url).shown == shown


def test_a_name_that_resolves_to_a_link_local_address_is_not_connected_to(monkeypatch):
    def forbidden(*arguments, **options):
        pytest.fail("it tried to connect")

    monkeypatch.setattr(asyncio.BaseEventLoop, "create_connection", forbidden)
    monkeypatch.setattr("apprise.Apprise.notify", forbidden)
    for module in (network, apprise_send):
        monkeypatch.setattr(module, "look_up", lambda host: ["127.0.0.1", "::ffff:169.254.1.1"])
    with pytest.raises(Unreachable, match="link-local"):
        run(network.Endpoint("app.invalid", 80).connect())
    with pytest.raises(apprise_send.NotSent, match="link-local"):
        apprise_send.send("json://app.invalid/", "title", "body")


def _certificate(folder, name):
    key, subject, now = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string("CN=test"),
        datetime.now(UTC),
    )
    builder = x509.CertificateBuilder(
        subject, subject, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
    )
    certificate = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), False).sign(
        key, hashes.SHA256()
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (path := folder / "certificate.pem").write_bytes(certificate.public_bytes(pem) + private)
    return path


def test_https_goes_to_the_checked_address_and_verifies_the_name(
    start_rig, start_device, monkeypatch, tmp_path
):
    server, client = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    server.load_cert_chain(certificate := _certificate(tmp_path, "app.invalid"))
    client.load_verify_locations(certificate)
    for module in (network, http):
        monkeypatch.setattr(module, "tls_context", lambda: client)
    monkeypatch.setattr(network, "look_up", lambda host: ["127.0.0.1"])
    website = start_device(Website, server)
    right, wrong = (output("webhook", f"https://{name}.invalid:{website.port}/") for name in ("app", "other"))
    rig = start_rig(right, wrong)
    rig.send(Quake().forecast())
    wait_for(lambda: rig.history(right) and rig.history(wrong))
    assert [request.headers["host"] for request in website.requests] == [f"app.invalid:{website.port}"]
    assert "certificate" in rig.checks()[1].text.en
