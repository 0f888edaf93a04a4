"""Nothing here connects to anything but a server of its own on loopback."""

import ipaddress
import ssl
import threading
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from moderation.errors import InputError
from moderation.lib import safe_http
from tests.support.loopback import Loopback
from tests.support.platform import free_port, resolve_to_loopback

INTERNAL = ["127.0.0.1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "100.64.0.1", "::1", "fd00::1", "fec0::1"]
INTERNAL += ["::ffff:10.0.0.1", "64:ff9b::a00:1", "2002:a00:1::"]


def check(address, may_be_internal):
    safe_http.check_address(ipaddress.ip_address(address), "host", may_be_internal=may_be_internal)


def get(url, seconds=60, may_be_internal=True):
    options = {"deadline": safe_http.Deadline(seconds), "may_be_internal": may_be_internal}
    with safe_http.request("GET", safe_http.parse_url(url), **options) as (_, _, body):
        return b"".join(body)


@pytest.mark.parametrize("address", INTERNAL)
def test_an_internal_address_passes_only_when_listed(address):
    check(address, may_be_internal=True)
    with pytest.raises(InputError, match="internal"):
        check(address, may_be_internal=False)


@pytest.mark.parametrize("address", ["169.254.0.1", "fe80::1", "::ffff:169.254.0.1", "0.0.0.0", "224.0.0.1"])
def test_link_local_and_meaningless_addresses_never_pass(address):
    with pytest.raises(InputError, match="never"):
        check(address, may_be_internal=True)


def test_a_public_address_passes():
    assert check("1.2.3.4", may_be_internal=False) is check("2600::1", may_be_internal=False) is None


def test_a_name_that_leads_inside_is_refused_before_any_connection(monkeypatch):
    resolve_to_loopback(monkeypatch, "cdn.example")
    with Loopback((200, {}, b"media")) as server:
        with pytest.raises(InputError, match="internal"):
            get(f"http://cdn.example:{server.port}/", may_be_internal=False)
        assert server.asked == []
        assert get(f"http://cdn.example:{server.port}/") == b"media"
        assert server.asked[0].headers["host"] == f"cdn.example:{server.port}"


def test_a_server_that_drips_bytes_cannot_outlast_the_deadline():
    over = threading.Event()

    def drip():
        while not over.wait(0.02):
            yield b"x"

    with (
        Loopback((200, {}, drip())) as server,
        pytest.raises(safe_http.UnreachableError, match=r"longer than|in time"),
    ):
        get(server.url, seconds=0.3)
    over.set()


def test_a_body_cut_short_or_a_closed_port_is_worth_retrying():
    with (
        Loopback((200, {"Content-Length": 100}, b"half")) as server,
        pytest.raises(safe_http.UnreachableError),
    ):
        get(server.url)
    with pytest.raises(safe_http.UnreachableError, match="could not be reached"):
        get(f"http://127.0.0.1:{free_port()}/")


def test_a_certificate_is_checked_against_the_name_and_not_the_address(monkeypatch, tmp_path):
    key, name, now = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string("CN=cdn"),
        datetime.now(UTC),
    )
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    certificate = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("cdn.example")]), False)
    pem, path = serialization.Encoding.PEM, tmp_path / "server.pem"
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    context, server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), Loopback((200, {}, b"media"))
    context.load_cert_chain(path)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    resolve_to_loopback(monkeypatch, "cdn.example", "other.example")

    with server:
        with pytest.raises(safe_http.UnreachableError, match="certificate"):
            get(f"https://cdn.example:{server.port}/")
        monkeypatch.setattr(safe_http, "tls_context", lambda: ssl.create_default_context(cafile=path))
        assert get(f"https://cdn.example:{server.port}/") == b"media"
        with pytest.raises(safe_http.UnreachableError, match="certificate"):
            get(f"https://other.example:{server.port}/")
