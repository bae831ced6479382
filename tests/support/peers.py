"""Scripted peers on real sockets, which can say things that no real party would."""

import time

import zmq

from tests.support.parties import HANG_SECONDS
from tieline_protocol.cluster.digest import cluster_digest
from tieline_protocol.messages import codec
from tieline_protocol.messages.session import Answer, Ask, Hello, Turn, Wait
from tieline_protocol.transport.keys import read_key

RUN = b"0123456789abcdef"


def turn(number, attempt=1, run=RUN):
    return Turn(run=run, attempt=attempt, round=number)


def ask(number, request, *, after=None, **where):
    after = number - 1 if after is None else after
    return Ask(turn=turn(number, **where), after=after, seconds=None, request=request)


def _frame(message):
    return message if isinstance(message, bytes) else codec.encode(message)


def secure(socket, deployment, party):
    secret = read_key(deployment.keys / f"{party}.secret", party, "secret")
    socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)


class _Peer:
    def __init__(self, kind):
        self._context = zmq.Context()
        self.socket = self._context.socket(kind)
        self.socket.linger = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._context.destroy()


class ScriptedCoordinator(_Peer):
    """Talks to one agent."""

    def __init__(self, deployment):
        super().__init__(zmq.ROUTER)
        secure(self.socket, deployment, "coordinator")
        self.socket.curve_server = True
        self.socket.bind(deployment.address)
        self.route = None
        self.sent, self.received = [], []

    def send(self, *messages):
        for message in messages:
            self.sent.append(_frame(message))
            self.socket.send_multipart([self.route, self.sent[-1]])

    def _next(self, ends):
        assert self.socket.poll(max(ends - time.monotonic(), 0) * 1000), "the agent is silent"
        self.route, frame = self.socket.recv_multipart()
        self.received.append(frame)
        return codec.decode_from_agent(frame)

    def next(self):
        return self._next(time.monotonic() + HANG_SECONDS)

    def meet(self):
        """Wait for an agent on a new connection."""
        known, ends = self.route, time.monotonic() + HANG_SECONDS
        while not isinstance(hello := self._next(ends), Hello) or self.route == known:
            pass
        return hello

    def exchange(self, message):
        """The next message that is no heartbeat. On a busy machine the agent may have redialled."""
        self.send(message)
        route, ends = self.route, time.monotonic() + HANG_SECONDS
        while isinstance(response := self._next(ends), Hello):
            self.send(Wait() if self.route == route else message)
            route = self.route
        return response


class ScriptedAgent(_Peer):
    def __init__(self, deployment, member, key_of=None, routing_id=None):
        """It speaks version 1."""
        super().__init__(zmq.DEALER)
        if routing_id:
            self.socket.routing_id = routing_id
        secure(self.socket, deployment, key_of or member)
        public = deployment.keys / "coordinator.public"
        self.socket.curve_serverkey = read_key(public, "coordinator", "public")
        self.socket.connect(deployment.address)
        digest = cluster_digest(deployment.cluster_file)
        self.hello = Hello(member=member, cluster=digest, working=False)
        self.company = []
        """Other agents whose heartbeats go on while this one waits."""

    def send(self, *messages):
        for message in messages:
            self.socket.send(_frame(message))

    def receive(self):
        assert self.socket.poll(HANG_SECONDS * 1000), "the coordinator is silent"
        return codec.decode_from_coordinator(self.socket.recv())

    def expect(self, kind, where=lambda _: True):
        """Keep up the heartbeat until such a message comes."""
        ends = time.monotonic() + HANG_SECONDS
        while time.monotonic() < ends:
            if not self.socket.poll(100):
                self._beat(self.hello)
            elif isinstance(message := self.receive(), kind) and where(message):
                return message
        raise AssertionError(f"no {kind.__name__} came")

    def work_for(self, seconds):
        """Send only the heartbeats of a long solve."""
        for _ in range(2 * seconds):
            self._beat(self.hello.model_copy(update={"working": True}))
            time.sleep(0.5)

    def _beat(self, hello):
        self.send(hello)
        for other in self.company:
            other.send(other.hello)

    def answer(self, asked, reply):
        self.send(Answer(turn=asked.turn, reply=reply))
