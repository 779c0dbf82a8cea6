"""Puts the program, the scripts and the samples into one HTML file. Usage: assemble.py PROGRAM.wasm PAGE.html"""

import base64
import gzip
import hashlib
import json
import re
import sys
import tomllib
from datetime import UTC, datetime
from pathlib import Path

WEB = Path(__file__).parent
ROOT = WEB.parents[1]
REPORT = ROOT / "cli/commands/report/page"
MAX_BYTES = 3_000_000

SAMPLES = {
    "Calls that fail": "calls/asterisk-failed-calls.pcap",
    "A refused transfer": "ect/ect-implicit-refused.pcap",
    "A gateway that changes the cause": "gateway/fault-h246-wrong-cause-for-busy.pcap",
    "An Asterisk log": "logs/fault-libpri-t303.log",
    "A Cisco log": "logs/cisco.log",
}
# The dates of a log may lack a year, and then get it from the file's last change.
SAMPLES_CHANGED = datetime(2025, 1, 1, tzinfo=UTC)


def packed(path: Path) -> str:
    return base64.b64encode(gzip.compress(path.read_bytes(), mtime=0)).decode()


def joined(*paths: Path) -> str:
    text = "".join(path.read_text(encoding="utf-8") for path in paths)
    if re.search(r"</(script|style)|<!--", text, re.IGNORECASE):
        sys.exit(f"one of {[path.name for path in paths]} has text that would end its element")
    return text


def page(program: Path) -> str:
    # The first file of each script turns on strict mode, and the last one starts it.
    report = [REPORT / "dom.js", *sorted(set(REPORT.glob("*.js")) - {REPORT / "dom.js"})]
    script = joined(*report, *(WEB / f"page/{name}.js" for name in ["program", "trace", "page"]))
    changed = int(SAMPLES_CHANGED.timestamp() * 1000)
    samples = [
        {"label": label, "name": Path(path).name, "changed": changed, "packed": packed(ROOT / "captures" / path)}
        for label, path in SAMPLES.items()
    ]
    parts = {
        "version": tomllib.loads(joined(ROOT / "Cargo.toml"))["workspace"]["package"]["version"],
        "style": joined(REPORT / "report.css", ROOT / "cli/ladder/ladder.css", WEB / "page/page.css"),
        "script": script,
        "script_hash": "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "worker": joined(*(WEB / f"worker/{name}.js" for name in ["wasi", "files", "worker"])),
        "program": packed(program),
        "samples": json.dumps(samples),
    }
    template = (WEB / "page/page.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda name: str(parts[name[1]]), template)


def main() -> None:
    program, output = map(Path, sys.argv[1:])
    content = page(program).encode()
    if len(content) >= MAX_BYTES:
        sys.exit(f"the page has {len(content):,} bytes, and must have fewer than {MAX_BYTES:,}")
    output.write_bytes(content)
    print(f"{output}: {len(content):,} bytes")


if __name__ == "__main__":
    main()
