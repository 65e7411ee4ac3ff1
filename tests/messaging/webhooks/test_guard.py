"""A deployed stack posts only to public HTTPS addresses. Nothing here opens a socket or looks up a name."""

import socket
from types import SimpleNamespace

import pytest

from payment_plans.transport.reach import PublicReach, parse_target
from payment_plans.transport.sender import Reply, Sender, connection_to
from payment_plans.wiring import World
from payment_plans_cli.sandbox.loopback import LoopbackReach

URL = "https://hooks.example.com/in"
PUBLIC, OTHER_PUBLIC, PUBLIC_V6 = "93.184.215.14", "93.184.215.15", "2606:2800:21f::1"
NOT_PUBLIC = [
    *("127.0.0.1", "0.0.0.0", "10.0.0.1", "172.16.0.1", "192.168.0.1", "100.64.0.1", "169.254.0.1"),
    *("192.0.0.8", "192.0.2.1", "198.18.0.1", "224.0.0.1", "240.0.0.1", "255.255.255.255"),
    *("::1", "::", "fe80::1", "fd00::1", "ff0e::1", "2001:db8::1"),
    # An IPv4 address inside an IPv6 one: mapped, NAT64, 6to4 and Teredo.
    *("::ffff:10.0.0.1", "64:ff9b::a00:1", "2002:a00:1::", "2001:0:a00:1::1"),
]


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    used = []

    def refuse(*args, **options):
        used.append(args)
        raise OSError("A guard test must not use the network.")

    monkeypatch.setattr(socket.socket, "__init__", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    yield
    assert used == []


class Network:
    """Gives each lookup the next answer, and records what the sender does."""

    def __init__(self, *answers, refusing=()):
        self._answers, self._refusing = list(answers), refusing
        self.lookups, self.connections, self.requests = [], [], []
        self.sender = Sender(PublicReach(self._resolve), self.connect)

    def _resolve(self, host, port):
        self.lookups.append(host)
        answer = self._answers.pop(0)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def connect(self, target, address, timeout):
        def connect():
            self.connections.append(address)
            if address in self._refusing:
                raise ConnectionRefusedError

        return SimpleNamespace(
            connect=connect,
            request=lambda method, path, body, headers, **_: self.requests.append((address, headers["Host"])),
            getresponse=lambda: SimpleNamespace(status=200, headers={}, close=lambda: None),
            close=lambda: None,
        )

    def post(self, url=URL):
        return self.sender.post(url, {}, b"{}")


def test_a_deployed_stack_uses_the_guard():
    assert World().sender.reach == PublicReach()


@pytest.mark.parametrize("address", NOT_PUBLIC)
def test_an_address_that_is_not_public_is_never_connected_to(address):
    network = Network([address], [PUBLIC, address])
    literal = f"https://[{address}]/" if ":" in address else f"https://{address}/"
    for url in (URL, URL, literal):
        assert "public" in network.post(url).error
    assert network.connections == []


def test_a_url_that_can_never_be_allowed_is_refused_when_it_is_saved(open_shop):
    network = Network()
    shop = open_shop(sender=network.sender)
    path = f"/webhook_endpoints/{shop.post('/webhook_endpoints', url=URL)['id']}"
    for cause, urls in {
        "https://": [
            "http://example.com/",
            "example.com",
            "ftp://example.com/",
            "https://",
            "https://a b.com/",
        ],
        "URL such as": ["https://example.com:99999/", "https://example.com/\r\nHost: a", "https://[::1/"],
        "password": ["https://user:secret@example.com/"],
        "public": [
            *("https://localhost/", "https://LOCALHOST./", "https://a.localhost/", "https://intranet/"),
            *("https://db.internal/", "https://printer.local/", "https://10.0.0.1./"),
            *("https://0x7f.1/", "https://2130706433/", "https://0177.0.0.1/", "https://127.1/"),
        ],
    }.items():
        for url in urls:
            assert cause in shop.refused(422, "POST", "/webhook_endpoints", url=url)["url"], url
            assert cause in shop.refused(422, "PUT", path, url=url)["url"], url
    assert network.lookups == []


def test_the_address_that_was_checked_is_the_one_connected_to():
    network = Network([PUBLIC], ["10.0.0.1"])
    assert network.post() == Reply(status=200)
    assert network.lookups == ["hooks.example.com"]
    assert network.requests == [(PUBLIC, "hooks.example.com")]


def test_the_real_connection_dials_the_address_and_expects_the_hosts_certificate():
    connection = connection_to(parse_target("https://hooks.example.com:8443/"), PUBLIC, 1)
    assert (connection.host, connection.port) == (PUBLIC, 8443)
    assert connection.server_hostname == "hooks.example.com"


def test_a_name_that_turns_private_is_refused_on_the_next_delivery(open_shop):
    network = Network([PUBLIC], ["10.0.0.1"])
    shop = open_shop(sender=network.sender)
    shop.post("/webhook_endpoints", url=URL)
    for _ in range(2):
        shop.act(shop.open_plan(), "close")
        shop.run()
    first, second = shop.every("/webhook_deliveries")
    assert (first["state"], network.connections) == ("succeeded", [PUBLIC])
    assert "public addresses only" in second["attempts"][0]["error"]


def test_the_next_checked_address_is_tried_if_one_refuses():
    network = Network([PUBLIC_V6, PUBLIC, OTHER_PUBLIC], [PUBLIC], refusing=[PUBLIC])
    assert network.post().status == 200
    assert network.connections == [PUBLIC, OTHER_PUBLIC]
    assert network.post().error == "The connection was refused."


def test_a_name_that_does_not_resolve_says_so():
    assert Network(socket.gaierror()).post().error == "The host name does not resolve."


def test_the_sandbox_posts_only_to_loopback():
    network = Network()
    sender = Sender(LoopbackReach(), network.connect)
    for url in (URL, f"https://{PUBLIC}/", "http://10.0.0.1/", "http://localhost.example.com/"):
        assert "only to loopback" in sender.post(url, {}, b"{}").error
    assert sender.post("http://localhost:9000/", {}, b"{}").status == 200
    assert network.connections == ["127.0.0.1"]
