"""Small captures for the tests in a browser."""

import struct

HOSTILE = "</script><img src=x onerror=alert(1)>"


def write_d_channel(path, messages):
    """Each message is (from the network, Q.931 bytes)."""
    sent, frames = [0, 0], []
    for second, (network, message) in enumerate(messages):
        frame = bytes([2 * network, 1, sent[network] % 128 * 2, sent[not network] % 128 * 2]) + message
        sent[network] += 1
        frames.append(struct.pack("<IIII", 1_700_000_000 + second, 0, len(frame), len(frame)) + frame)
    path.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 203) + b"".join(frames))
    return path


def tagged(tag, contents):
    return bytes([tag, len(contents)]) + contents


def write_many_holds(path):
    """More sessions than a report lists, of which only the last fails."""
    held = [(False, b"\x08\x01\x01\x24"), (True, b"\x08\x01\x81\x28")]
    retrieved = [(False, b"\x08\x01\x01\x31"), (True, b"\x08\x01\x81\x33")]
    refused = [held[0], (True, b"\x08\x01\x81\x30\x08\x02\x82\x9d")]
    return write_d_channel(path, (held + retrieved) * 6000 + refused)
