import gc
import logging
import os
import socket
from ipaddress import ip_address

import pytest

for _name in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[_name]
os.environ.update(
    AWS_ACCESS_KEY_ID="sandbox",
    AWS_SECRET_ACCESS_KEY="sandbox",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
)
pytest.register_assert_rewrite("tests.support", "tests.reports.reading")

from payment_plans.log import logger  # noqa: E402
from tests.support.backend import pytest_addoption, pytest_runtest_setup  # noqa: E402, F401
from tests.support.roles import denied  # noqa: E402, F401
from tests.support.shop import Shop  # noqa: E402


def pytest_configure():
    """The default rate of garbage collection suits far smaller programs."""
    gc.set_threshold(50_000, 20, 100)


def pytest_collection_finish():
    """What is loaded by now lasts the run, so no collection need look at it."""
    gc.freeze()


class Logs(logging.Handler):
    def __init__(self):
        super().__init__()
        self.records = []
        self.errors_expected = False

    def emit(self, record):
        self.records.append(record)

    @property
    def errors(self):
        return [record for record in self.records if record.levelno >= logging.ERROR]


@pytest.fixture(autouse=True)
def logs():
    """A function that logs an error fails the test, unless the test sets `errors_expected`."""
    handler = Logs()
    logger.addHandler(handler)
    yield handler
    logger.removeHandler(handler)
    assert handler.errors_expected or not [logging.Formatter().format(error) for error in handler.errors]


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    connect = socket.socket.connect

    def checked(sock, address):
        if sock.family != socket.AF_UNIX:
            assert ip_address(address[0]).is_loopback, f"a test tried to reach {address}"
        return connect(sock, address)

    monkeypatch.setattr(socket.socket, "connect", checked)


@pytest.fixture
def open_shop():
    """Opens further sandboxes, or one at another time or with parts of its world replaced."""
    shops = []

    def opener(now="2027-01-01T00:00:00Z", **world):
        shops.append(Shop.open(now, **world))
        return shops[-1]

    yield opener
    for opened in shops:
        opened.stack.close()


@pytest.fixture
def shop(open_shop):
    """A merchant in a sandbox of its own, with the clock stopped at 2027-01-01T00:00:00Z."""
    return open_shop()
