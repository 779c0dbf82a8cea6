import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PROGRAM = os.environ.setdefault("CALLSTATE_PROGRAM", str(ROOT / "target/debug/callstate"))


@pytest.fixture(scope="session")
def captures():
    return ROOT / "captures"


@pytest.fixture(scope="session")
def samples(captures):
    return sorted(str(path) for path in captures.glob("*/*.pcap*"))


@pytest.fixture(scope="session")
def json_lines():
    def read(command, *args):
        done = subprocess.run([PROGRAM, command, "--format=jsonl", *args], capture_output=True, check=False)
        assert done.returncode <= 1, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    return read
