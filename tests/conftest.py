import shutil

import pytest
from playwright.sync_api import sync_playwright
from traces import HOSTILE, tagged, write_d_channel


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)


@pytest.fixture
def hostile(tmp_path):
    """A QSIG SETUP whose calling name, calling number and display are all markup."""
    text = HOSTILE.encode()
    name = bytes.fromhex("9f aa06 800100 820100") + tagged(0xA1, bytes.fromhex("020101 020100") + tagged(0x80, text))
    setup = b"\x08\x01\x01\x05" + tagged(0x1C, name) + tagged(0x28, text) + tagged(0x6C, b"\x80" + text)
    return write_d_channel(tmp_path / "hostile.pcap", [(False, setup), (True, b"\x08\x01\x81\x5a")])
