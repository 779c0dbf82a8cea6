#!/usr/bin/env python3
"""Stream hostile captures through callstate under a 512 MB address-space cap.

usage: fuzz/limits.py CALLSTATE [FRAMES]        FRAMES defaults to ten million

Each case must end with its expected status. The processor time and peak memory are printed, so that two
sizes show whether time stays linear and memory flat.
"""

import contextlib
import os
import resource
import struct
import subprocess
import sys
from collections.abc import Callable

CAP = 512 << 20
ETHERNET, LAPD = 1, 203
SETUP = b"\x05\x04\x03\x80\x90\xa3\x70\x05\x815550"
BEGIN_3PTY = b"\x62\x1c\x09\x91\xa1\x06\x02\x01\x01\x02\x01\x04"
HOLD_CYCLE = (b"\x24", b"\x28", b"\x31", b"\x33")


def record(micros: int, frame: bytes) -> bytes:
    return struct.pack("<4I", 1767261600 + micros // 10**6, micros % 10**6, len(frame), len(frame)) + frame


def lapd(tei: int, network: int, sent: int, received: int, reference: int, message: bytes) -> bytes:
    header = (network << 1, tei << 1 | 1, sent % 128 << 1, received % 128 << 1)
    return struct.pack(">6BH", *header, 8, 2, reference) + message


def ip(host: int, protocol: int, payload: bytes) -> bytes:
    head = struct.pack(">HHHIBBHII", 0x0800, 0x4500, 20 + len(payload), 0, 64, protocol, 0, host, 0xC0000201)
    return bytes(12) + head + payload


def setup_on_d_channel(n: int) -> bytes:
    return lapd(n % 127, 0, n // 127, 0, n // 127 % 32767 + 1, SETUP)


def setup_on_own_connection(n: int) -> bytes:
    message = b"\x08\x02\x00\x01" + SETUP
    return ip(n, 6, struct.pack(">HHIIHHIHH", 4000, 1720, 1, 1, 0x5018, 9999, 0, 0x0300, 4 + len(message)) + message)


def iam_between_new_points(n: int) -> bytes:
    iam = b"\x01\x00\x01\x00\x60\x01\x0a\x00\x02\x00\x04\x03\x90\x55\x05\x00"
    m3ua = struct.pack(">IIHHIII", 0x01000101, 40, 0x0210, 31, n, 1 << 30, 0x05020000) + iam
    return ip(1, 132, struct.pack(">HHIIHHIII", 2905, 2905, 1, 0, 3, 56, n, 0, 3) + m3ua)


def one_call(message: Callable[[int], bytes]) -> Callable[[int], bytes]:
    """SETUP, CONNECT, and then the two sides in turn."""
    start = (SETUP, b"\x07")

    def make(n: int) -> bytes:
        body = start[n] if n < 2 else message(n - 2)
        return record(n, lapd(0, n % 2, n // 2, (n + 1) // 2, n % 2 << 15 | 1, body))

    return make


# The link type, the record with a given number, and the exit status of `sessions`.
CASES: dict[str, tuple[int, Callable[[int], bytes], int]] = {
    "SETUPs never cleared, D channel": (LAPD, lambda n: record(n, setup_on_d_channel(n)), 0),
    "SETUPs never cleared, H.225.0": (ETHERNET, lambda n: record(n, setup_on_own_connection(n)), 0),
    "IAMs never cleared": (ETHERNET, lambda n: record(n, iam_between_new_points(n)), 0),
    "clock runs backwards": (ETHERNET, lambda n: record(-n * 10**4, setup_on_own_connection(n)), 0),
    "clock jumps": (LAPD, lambda n: record(n % 2 * 10**13, setup_on_d_channel(n)), 0),
    "one call, held again and again": (LAPD, one_call(lambda n: HOLD_CYCLE[n % 4]), 0),
    "one call, invokes never answered": (LAPD, one_call(lambda n: BEGIN_3PTY), 0),
    "one session without end": (LAPD, one_call(lambda n: b"\x6e\x27\x01" + (b"\xf9" if n else b"\xc2")), 0),
    "a record of 4 GB": (LAPD, lambda n: b"\xff" * 16 if n else record(0, setup_on_d_channel(0)), 3),
}


def run(binary: str, name: str, frames: int) -> bool:
    link_type, make, expected = CASES[name]
    command = [binary, "sessions", "--format", "jsonl", "-"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    resource.prlimit(process.pid, resource.RLIMIT_AS, (CAP, CAP))
    assert process.stdin
    with contextlib.suppress(BrokenPipeError), process.stdin as pipe:
        pipe.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type))
        pipe.writelines(map(make, range(frames)))
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{name}: status {process.returncode}, {seconds:.1f} s, {usage.ru_maxrss >> 10} MB", flush=True)
    return process.returncode == expected


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 10**7
    results = [run(sys.argv[1], name, count) for name in CASES]
    sys.exit(not all(results))
