"""Captures of busy links, as large as is asked for. The same arguments give the same bytes."""

import heapq
import itertools
import random
import struct
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from time import gmtime, strftime

SECOND = 10**6
START = 1_767_261_600 * SECOND
ETHERNET, LINUX_LAPD = 1, 177
TCP, UDP, SCTP = 6, 17, 132
EXCHANGES = 50
ANSWERED, RELEASED = 3, 90  # seconds into an ISUP call
FIN, SYN, ACK = 0x01, 0x02, 0x10

Frame = tuple[int, bytes]  # microseconds, and the bytes on the wire
Step = tuple[float, int, bytes]  # seconds into a call, the side that sends (0 is the caller), and what it sends


def interleave(flow: Callable[[int], Iterable[Step]], per_second: float) -> Iterator[tuple[int, int, int, bytes]]:
    """Time, call, side and bytes of every step of an endless run of calls."""
    due: list[tuple[int, int, int, bytes]] = []
    for call in itertools.count():
        now = START + int(call * SECOND / per_second)
        for seconds, side, data in flow(call):
            heapq.heappush(due, (now + int(seconds * SECOND), call, side, data))
        while due and due[0][0] <= now:
            yield heapq.heappop(due)


def ipv4(hosts: tuple[int, int], protocol: int, payload: bytes) -> bytes:
    header = struct.pack(">BBHIBBHII", 0x45, 0, 20 + len(payload), 0x4000, 64, protocol, 0, *hosts)
    return bytes.fromhex("020000000001 020000000002 0800") + header + payload


def counted(data: bytes) -> bytes:
    return bytes([len(data)]) + data


def numbers(call: int) -> tuple[str, str]:
    return f"202555{call % 10000:04}", f"303555{call * 7 % 10000:04}"


def isup_call(call: int) -> list[Step]:
    calling, called = (bytes.fromhex(digits[::-1])[::-1] for digits in numbers(call))
    iam = b"\x01\0\x60\x01\x0a\0\x02\x09" + counted(b"\x03\x90" + called) + b"\x0a" + counted(b"\x03\x13" + calling)
    return [
        (0, 0, iam + b"\0"),
        (0.2, 1, bytes.fromhex("06 1614 00")),  # ACM
        (ANSWERED, 1, bytes.fromhex("09 00")),  # ANM
        (20, 0, bytes.fromhex("2c 02 01 2c01f9 00")),  # CPG, remote hold
        (30, 0, bytes.fromhex("2c 02 01 2c01fa 00")),  # CPG, remote retrieval
        (RELEASED, 0, bytes.fromhex("0c 02 00 02 8090")),  # REL
        (RELEASED + 0.1, 1, bytes.fromhex("10 00")),  # RLC
    ]


def isup() -> Iterator[Frame]:
    """1,800 calls at once on M3UA, each held and retrieved."""
    steps = interleave(isup_call, per_second=20)
    return m3ua_frames((time, (0, call % 4000), side, message) for time, call, side, message in steps)


def live(calls: int) -> Iterator[Frame]:
    """The same calls to fifty exchanges, about `calls` at once. Each talks for a random time."""
    chance = random.Random(0)

    def flow(call: int) -> Iterator[Step]:
        stretch = chance.uniform(0.1, 1.9)
        for seconds, side, message in isup_call(call):
            talk = min(seconds, RELEASED) - ANSWERED
            yield seconds + max(talk, 0) * (stretch - 1), side, message

    steps = interleave(flow, per_second=calls / RELEASED)
    # No call lasts twice the mean, so its circuit is free again by then.
    return m3ua_frames(
        (time, divmod(call % (2 * calls), EXCHANGES)[::-1], side, data) for time, call, side, data in steps
    )


def m3ua_frames(steps: Iterable[tuple[int, tuple[int, int], int, bytes]]) -> Iterator[Frame]:
    """From the time, the far exchange with its trunk, the side and the bytes of each message."""
    sent = [0, 0]
    for time, (exchange, trunk), side, message in steps:
        points, circuit = (1, 2 + exchange), trunk + 1
        data = (
            struct.pack(">IIBBBB", points[side], points[1 - side], 5, 2, 0, circuit & 15)
            + struct.pack("<H", circuit)
            + message
        )
        parameter = struct.pack(">HH", 0x0210, 4 + len(data)) + data + bytes(-len(data) % 4)
        m3ua = struct.pack(">BBBBI", 1, 0, 1, 1, 8 + len(parameter)) + parameter
        sent[side] += 1
        chunk = struct.pack(">BBHIHHI", 0, 3, 16 + len(m3ua), sent[side], 1, sent[side] & 0xFFFF, 3)
        header = struct.pack(">HHII", 2905, 2905, 1 + side, 0)
        yield time, ipv4((0xC0000201 + side, 0xC0000202 - side), SCTP, header + chunk + m3ua)


def q931(call: int, side: int, rest: bytes) -> bytes:
    return struct.pack(">BBH", 8, 2, side << 15 | call % 32767 + 1) + rest


def party_numbers(call: int) -> bytes:
    calling, called = numbers(call)
    return b"\x6c" + counted(b"\x21\x83" + calling.encode()) + b"\x70" + counted(b"\xa1" + called.encode())


def dss1_call(call: int) -> list[Step]:
    channel = bytes([0x18, 3, 0xA9, 0x83, 0x81 + call % 31])
    units = bytes.fromhex("91 a112 020101 020122 300a a105 3003020102 820100")  # aOCDChargingUnit
    steps: list[Step] = [
        (0, 0, bytes.fromhex("05 04038090a3") + channel + party_numbers(call) + b"\xa1"),
        (0.1, 1, b"\x02" + channel),  # CALL PROCEEDING
        (0.5, 1, b"\x01"),  # ALERTING
        (4, 1, b"\x07"),  # CONNECT
        (4.1, 0, b"\x0f"),  # CONNECT ACKNOWLEDGE
        (10, 1, b"\x62\x1c" + counted(units)),  # FACILITY
        (20, 0, b"\x24"),  # HOLD
        (20.1, 1, b"\x28"),
        (30, 0, b"\x31"),  # RETRIEVE
        (30.1, 1, b"\x33" + channel),
        (55, 0, bytes.fromhex("45 08028090")),  # DISCONNECT
        (55.1, 1, b"\x4d"),  # RELEASE
        (55.2, 0, b"\x5a"),  # RELEASE COMPLETE
    ]
    return [(seconds, side, q931(call, side, rest)) for seconds, side, rest in steps]


def dss1() -> Iterator[Frame]:
    """A full primary rate line, seen from the user. Each call is charged, held and retrieved."""
    sent = [0, 0]
    for time, _, side, message in interleave(dss1_call, per_second=0.5):
        address = bytes([side << 1, 1])
        control = bytes([sent[side] % 128 << 1, sent[1 - side] % 128 << 1])
        sent[side] += 1
        ready = bytes([1, sent[side] % 128 << 1])
        for sender, frame in (side, address + control + message), (1 - side, address + ready):
            yield time, struct.pack(">HHH8xH", 0 if sender else 4, 8445, 1, 0x30) + frame


def h323_call(call: int) -> list[Step]:
    """A TCP connection with one call. Each step is the TCP flags and then the payload."""
    guid, version = call.to_bytes(16, "big"), bytes.fromhex("06 0008914a0004")
    identifier = b"\x11\0" + guid
    # One alias of ten dialled digits, each packed as its place in "#*,0123456789".
    source, destination = (
        b"\x01\x04\x80" + bytes.fromhex("".join(f"{int(digit) + 3:x}" for digit in digits)) for digits in numbers(call)
    )

    def message(side: int, elements: bytes, body: bytes, apdu: str = "") -> bytes:
        services = b"\x03\x80" + counted(b"\x01" + counted(bytes.fromhex(apdu))) if apdu else b"\x02\x80"
        user = b"\x05" + body + services + b"\x01\x80"
        data = q931(call, side, elements + b"\x7e" + struct.pack(">H", len(user)) + user)
        return struct.pack(">BBBH", ACK, 3, 0, 4 + len(data)) + data

    def facility(side: int, apdu: str) -> bytes:
        return message(side, b"\x62\x1c\0", b"\x26\x80" + version + b"\x60\x20" + identifier, apdu)

    setup = b"\x20\xb0" + version + source + b"\x02\0" + destination + b"\0" + guid + b"\0\x11" + identifier
    return [
        (0, 0, bytes([SYN])),
        (0.001, 1, bytes([SYN | ACK])),
        (0.002, 0, bytes([ACK])),
        (0.003, 0, message(0, bytes.fromhex("05 04038090a5") + party_numbers(call), setup)),
        (0.1, 1, message(1, b"\x02", b"\x21\x80" + version + b"\x02\0\x20" + identifier)),  # CALL PROCEEDING
        (0.5, 1, message(1, b"\x01", b"\x23\x80" + version + b"\x02\0\x20" + identifier)),  # ALERTING
        (0.6, 0, bytes([ACK])),
        (4, 1, message(1, b"\x07", b"\x22\x80" + version + b"\x02\0" + guid + b"\x01" + identifier)),  # CONNECT
        (4.1, 0, bytes([ACK])),
        (20, 0, facility(0, "0001 00 0001 000167")),  # remoteHold
        (20.1, 1, facility(1, "0001 40 0101")),
        (30, 0, facility(0, "0001 00 0002 000168")),  # remoteRetrieve
        (30.1, 1, facility(1, "0001 40 0102")),
        (50, 0, message(0, bytes.fromhex("5a 08028090"), b"\x25\x80" + version + b"\x01" + identifier)),
        (50.1, 0, bytes([FIN | ACK])),
        (50.2, 1, bytes([FIN | ACK])),
        (50.3, 0, bytes([ACK])),
    ]


def h323_frames(call: int) -> Iterator[Step]:
    # tshark gives none of these ports to another protocol.
    hosts, ports, sent = (0x0A000001 + call, 0xC0000201), (61000 + call % 500, 1720), [1000, 5000]
    for seconds, side, data in h323_call(call):
        flags, payload = data[0], data[1:]
        received = sent[1 - side] if flags & ACK else 0
        header = struct.pack(">HHIIBBHI", ports[side], ports[1 - side], sent[side], received, 0x50, flags, 65535, 0)
        sent[side] += len(payload) + bool(flags & (SYN | FIN))
        yield seconds, side, ipv4((hosts[side], hosts[1 - side]), TCP, header + payload)


def h323() -> Iterator[Frame]:
    """Fifty calls at once to one gateway, each held and retrieved by H.450.4."""
    return ((time, frame) for time, _, _, frame in interleave(h323_frames, per_second=1))


def mixed() -> Iterator[Frame]:
    """The same calls, as one frame in fifty among G.711 packets."""
    rtp = b"\x80\x08" + bytes(10) + b"\xd5" * 160
    media = [
        ipv4((0xC6336401, 0xC6336402), UDP, struct.pack(">HHHH", port, port, 8 + len(rtp), 0) + rtp)
        for port in range(30000, 30098, 2)
    ]
    return ((time, frame) for time, signalling in h323() for frame in (signalling, *media))


def gateway() -> Iterator[Frame]:
    """A thousand calls at once through a gateway, from H.323 to ISUP. Each is held and retrieved."""
    seconds = [0.48, 3.98, 20.02, 30.02, 50.02, 50.1]

    def passed_on(call: int) -> Iterator[Step]:
        (_, _, iam), *later = isup_call(call)
        # As H.246 Annex C recommends: ISUP is preferred, and the bearer is passed on.
        yield 0.02, 0, iam[:2] + b"\x20" + iam[3:-1] + bytes.fromhex("1d038090a5 00")
        yield from ((at, side, message) for at, (_, side, message) in zip(seconds, later, strict=True))

    incoming = ((time, frame) for time, _, _, frame in interleave(h323_frames, per_second=20))
    steps = interleave(passed_on, per_second=20)
    return heapq.merge(incoming, m3ua_frames((time, (0, call % 4000), side, data) for time, call, side, data in steps))


LOADS: dict[str, tuple[int, Callable[[], Iterator[Frame]]]] = {
    "isup": (ETHERNET, isup),
    "dss1": (LINUX_LAPD, dss1),
    "h323": (ETHERNET, h323),
    "mixed": (ETHERNET, mixed),
    "gateway": (ETHERNET, gateway),
}


def write(link_type: int, load: Iterable[Frame], frames: int, path: Path) -> None:
    """Writes the first `frames` frames of a load as a pcap file."""
    with path.open("wb") as out:
        out.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, link_type))
        for time, data in itertools.islice(load, frames):
            out.write(struct.pack("<IIII", *divmod(time, SECOND), len(data), len(data)) + data)


def write_log(size: int, path: Path) -> int:
    """Writes an Asterisk log of about `size` bytes, with one call each second, and gives the number of calls."""
    call = (Path(__file__).resolve().parent.parent / "captures/logs/libpri-on.log").read_bytes()
    calls = size // len(call)
    with path.open("wb") as out:
        for number in range(calls):
            moment = strftime("%Y-%m-%d %H:%M:%S", gmtime(1_709_630_100 + number)).encode()
            reference = number % 32_767 + 1
            named = f"reference {reference}/0x{reference:X}".encode()
            out.write(call.replace(b"2024-03-05 09:15:00", moment).replace(b"reference 1/0x1", named))
    return calls
