"""What a stack needs of a stand-in for AWS. The module `emulator` is one."""

from typing import Any, Protocol

from payment_plans.store.layout import Item
from payment_plans_cli.sandbox.emulator import Watcher


class Backend(Protocol):
    """It must hold `emulator.lock` while it calls a watcher."""

    def client(self, service: str) -> Any: ...

    def create_table(self, watchers: list[Watcher] | None = None, **definition: Any) -> None: ...

    def load(self, table_name: str, item: Item) -> None: ...

    def messages_in(self, queue_url: str) -> int: ...
