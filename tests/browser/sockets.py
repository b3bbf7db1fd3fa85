"""A visitor that speaks the dashboard's websocket protocol, far lighter than a browser."""

import asyncio
import json
import re

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from tests.browser.driver import TIMEOUT

READY = r"data-state=\"ready\""


class SocketVisitor:
    async def open(self, url, query):
        page = await AsyncHTTPClient().fetch(
            f"{url}?{query}", request_timeout=TIMEOUT / 1000, connect_timeout=TIMEOUT / 1000
        )
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        return await self.connect(url, token)

    async def connect(self, url, token):
        request = HTTPRequest(
            f"ws{url[4:]}ws", headers={"Origin": url[:-1]}, request_timeout=TIMEOUT / 1000
        )
        self._socket = await websocket_connect(
            request, subprotocols=["bokeh", token], max_message_size=2**28
        )
        await self.read_until("ACK")
        await self._send("PULL-DOC-REQ", {})
        self.document = document = await self.read_until('"roots"')
        self._bridge = _id_of_bridge(json.loads(document[document.index('{"doc"') :]))
        await self._event("document_ready", {})
        return self

    async def go(self, query):
        """Change the view, as the browser's back button does."""
        await self._event(
            "data_event", {"model": {"id": self._bridge}, "data": _mapping({"open": query})}
        )

    async def read_until(self, mark=READY):
        """All the text that arrives, up to the message that holds the mark."""
        texts = [""]
        while mark not in texts[-1]:
            message = await asyncio.wait_for(self._socket.read_message(), TIMEOUT / 1000)
            assert message is not None, "the server closed the connection"
            if isinstance(message, str):
                texts.append(message)
        return "".join(texts)

    def close(self):
        self._socket.close()

    async def _event(self, name, values):
        event = {"type": "event", "name": name, "values": _mapping(values)}
        await self._send(
            "PATCH-DOC",
            {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]},
        )

    async def _send(self, kind, content):
        for part in ({"msgid": "1", "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))


def _mapping(values):
    return {"type": "map", "entries": list(values.items())}


def _id_of_bridge(value):
    if isinstance(value, dict) and value.get("class_name") == "Bridge":
        return True
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    found = next(filter(None, map(_id_of_bridge, parts)), None)
    return value["id"] if found is True else found
