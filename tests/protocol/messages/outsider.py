"""An agent written from protocol/README.md with only pyzmq and msgpack.

Its microgrid has one line, and in every slot can export up to SPARE_MW at COST per MWh.
"""

import hashlib
import json
import struct
import time

import msgpack
import zmq

SPARE_MW, COST, TOLERANCE_MW = 0.5, 30.0, 1e-6


def read(table):
    return [[value for (value,) in struct.iter_unpack("<d", row)] for row in table]


def quantities(rows):
    if any(None in row for row in rows):
        return status("unable")
    return {"kind": "quantities", "imports": [struct.pack(f"<{len(row)}d", *row) for row in rows]}


def status(code):
    return {"kind": "status", "code": code}


def cheapest(edges, prices):
    """In one slot, export wherever the tariff pays more than the cost."""
    wanted = edges[sum(price <= COST for price in prices)]
    lowest, highest = max(edges[0], -SPARE_MW), min(edges[-1], 0.0)
    if lowest > highest + TOLERANCE_MW:
        return None
    return min(max(min(max(wanted, -SPARE_MW), 0.0), edges[0]), edges[-1])


def under(edges, prices):
    by_slot = zip(zip(*edges, strict=True), zip(*prices, strict=True), strict=True)
    return [cheapest(*slot) for slot in by_slot]


class Site:
    def __init__(self, weights):
        self.weights, self.standing = weights, [0.0] * len(weights)

    def cost(self, imports):
        if not all(-SPARE_MW - TOLERANCE_MW <= each <= TOLERANCE_MW for each in imports):
            return float("inf")
        return -COST * sum(each * hours for each, hours in zip(imports, self.weights, strict=True))

    def reply(self, request):
        match request["kind"]:
            case "begin":
                self.standing = [0.0] * len(self.weights)
                return status("ok")
            case "survey":
                limits = read(request["limits"])
                return quantities([under(limits, [row]) for row in read(request["prices"])])
            case "offer":
                (tariff,) = request["tariffs"]
                return quantities([under(read(tariff["edges"]), read(tariff["prices"]))])
            case "bid":
                columns = zip(*read(request["payments"]), strict=True)
                needs = (
                    self.cost(row) - self.cost(self.standing) for row in read(request["imports"])
                )
                pairs = zip(needs, columns, strict=True)
                declined = [sum(each < need for each in payments) for need, payments in pairs]
                return {"kind": "choices", "declined": declined}
            case "quote":
                return {"kind": "quotation", "amount": -self.cost(self.standing)}
            case "adopt" | "close":
                (imports,) = read(request["imports"])
                if self.cost(imports) == float("inf"):
                    return status("unable")
                self.standing = imports
                return status("ok")


def take_part(member, cluster_file, keys, address, weights, seconds):
    """Returns the verdict's status and the promised imports."""
    secret = json.loads((keys / f"{member}.secret").read_text())["secret"].encode()
    server = json.loads((keys / "coordinator.public").read_text())["public"].encode()
    content = cluster_file.read_bytes().removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    digest, site, ends = hashlib.sha256(content).digest(), Site(weights), time.monotonic() + seconds
    last = reply = verdict = None
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
        socket.curve_serverkey, socket.linger = server, 0
        socket.connect(address)

        def send(kind, **fields):
            socket.send(msgpack.packb({"version": 1, "type": kind, **fields}))

        greeted = 0.0
        while (now := time.monotonic()) < ends:
            if now - greeted >= 1:
                greeted = now
                send("hello", member=member, cluster=digest, working=False)
            message = msgpack.unpackb(socket.recv()) if socket.poll(100) else None
            match message:
                case {"type": "ask", "turn": turn, "after": after, "request": request}:
                    if turn != last and after not in (0, last and last["round"]):
                        send("lost", turn=turn)
                        continue
                    if turn != last:
                        last, reply = turn, site.reply(request)
                    send("answer", turn=turn, reply=reply)
                case {"type": "verdict", "turn": turn, "status": verdict}:
                    send("ack", turn=turn)
                case {"type": "bye"}:
                    return verdict, site.standing
                case {"type": "refusal", "code": code}:
                    raise RuntimeError(code)
    raise TimeoutError
