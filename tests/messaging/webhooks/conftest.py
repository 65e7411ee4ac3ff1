import pytest

from tests.support.subscriber import Subscriber


@pytest.fixture
def listen():
    subscribers = []

    def start(*args, **options):
        subscribers.append(Subscriber(*args, **options))
        return subscribers[-1]

    yield start
    for subscriber in subscribers:
        subscriber.close()


@pytest.fixture
def subscriber(shop, listen):
    return listen(shop.stack.clock.now)


@pytest.fixture
def endpoint(shop, subscriber):
    return shop.post("/webhook_endpoints", url=subscriber.url)


@pytest.fixture
def emit(shop):
    """Causes one event and no later ones, runs the queues, and gives the newest delivery."""

    def one_event():
        shop.act(shop.open_plan(), "close")
        shop.run()
        return next(iter(shop.get("/webhook_deliveries")["data"]), None)

    return one_event
