"""A kernel's connection to its page that sends each message at once."""

from typing import Any

from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection


class PromptConnection(ZMQChannelsWebsocketConnection):
    """By default TCP holds a frame back until the status message before it is acknowledged.

    The browser's end delays that by 40 ms, which is often longer than the frame took to compute.
    """

    def connect(self) -> Any:
        self.websocket_handler.set_nodelay(True)
        return super().connect()
