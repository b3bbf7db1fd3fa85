"""A repair to Panel 1.9, which reaches into its private names."""

from typing import Any

from panel.io import document


def deliver_every_message() -> None:
    """Panel 1.9 queues the messages for a busy socket, and starts a task to send each batch.

    A task that ends clears the flag that the next one looks for, so a batch that was queued
    meanwhile is never sent: the page misses its last update. Later versions, which need
    Python 3.12, have no such queue.
    """
    if (queued := getattr(document, "_WRITE_MSGS", None)) is None:
        return
    send = document._dispatch_msgs

    async def send_whatever_waits(page: Any) -> None:
        if page in queued:
            document._WRITE_BLOCK[page] = True
        await send(page)

    document._dispatch_msgs = send_whatever_waits
