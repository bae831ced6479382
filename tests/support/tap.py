"""A link between one agent and the coordinator that holds both keys, so a test can time a fault."""

import threading
from contextlib import suppress

import zmq

from tests.support.peers import secure
from tieline_protocol.messages import codec
from tieline_protocol.messages.session import Answer, Ask
from tieline_protocol.transport.keys import read_key


class Tap:
    """`meddle(moment)` is called before each message passes, and says how many copies do.

    A moment is the message's type, as in `verdict`, or `ask KIND` or `answer KIND` with the kind
    of the request.
    """

    def __init__(self, deployment, member, meddle=lambda _: 1):
        self.meddle, self.frames = meddle, []
        self._context = zmq.Context()
        self._near, self._far = map(self._context.socket, (zmq.ROUTER, zmq.DEALER))
        secure(self._near, deployment, "coordinator")
        self._near.curve_server = True
        self.address = f"tcp://127.0.0.1:{self._near.bind_to_random_port('tcp://127.0.0.1')}"
        secure(self._far, deployment, member)
        public = deployment.keys / "coordinator.public"
        self._far.curve_serverkey = read_key(public, "coordinator", "public")
        self._far.immediate = True
        self._far.connect(deployment.address)
        self._kind, self._is_open = None, True
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def close(self):
        self._is_open = False
        self._thread.join()
        self._context.destroy(linger=0)

    def _carry(self):
        route, poller = b"none", zmq.Poller()
        for end in (self._near, self._far):
            poller.register(end, zmq.POLLIN)
        while self._is_open:
            for end, _ in poller.poll(100):
                if end is self._near:
                    route, frame = end.recv_multipart()
                    self._pass(codec.decode_from_agent(frame), self._far, [frame])
                else:
                    try:
                        frame = end.recv(zmq.NOBLOCK)
                    except zmq.Again:  # `immediate` drops what is unread when the far end hangs up
                        continue
                    self._pass(codec.decode_from_coordinator(frame), self._near, [route, frame])

    def _pass(self, message, sink, parts):
        self.frames.append(parts[-1])
        if isinstance(message, Ask):
            self._kind = message.request.kind
        suffix = f" {self._kind}" if isinstance(message, Ask | Answer) else ""
        for _ in range(self.meddle(message.type + suffix)):
            with suppress(zmq.Again):
                sink.send_multipart(parts, zmq.NOBLOCK)
