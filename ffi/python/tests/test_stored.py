"""What users stored with each release opens whole. tests/stored/ has the files."""

import csv
import hashlib
import io
import json
import os
import shutil
import subprocess
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

from callstate import archive

PROGRAM = os.environ["CALLSTATE_PROGRAM"]
RELEASES = sorted(path.parent for path in Path(__file__).parents[3].glob("tests/stored/*/switch.toml"))
KINDS = ["calls", "sessions", "messages", "check"]
BOTH = ["--separate", "line.pcap", "gateway.pcap"]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name, autouse=True)
def release(request, tmp_path, monkeypatch):
    """Each test runs in a copy of a release's folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "stored"))


def printed(*words, **environment):
    done = subprocess.run([PROGRAM, *words, "-q"], capture_output=True, env={**os.environ, **environment}, check=False)
    assert done.returncode <= 1, done.stderr
    return done.stdout


def assert_kept(stored, today):
    """Today's records have every stored field, in its place and with its value."""
    assert stored
    for old, new in zip(stored, today, strict=True):
        assert list(new)[: len(old)] == list(old)
        for name in old:
            was, now = (
                json.loads(value) if name in ("calls", "details") and isinstance(value, str) and value else value
                for value in (old[name], new[name])
            )
            if name == "details" and was:
                assert now.items() >= was.items()
            # The sentence of a finding is for people, and may be reworded.
            elif name != "message" or "rule" not in old:
                assert now == was, name


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


def test_the_settings_file_means_what_it_meant():
    stored = lines(Path("park.jsonl").read_text())
    assert_kept(stored, lines(printed("sessions", "--format=jsonl", "--config=switch.toml", "park.pcap")))
    without = lines(printed("sessions", "--format=jsonl", "park.pcap"))
    assert [session["id"] for session in without] != [session["id"] for session in stored]


def test_the_annotated_capture_has_every_record_and_is_annotated_again_without_repeats(json_lines):
    for kind in KINDS:
        stored = [record for record in lines(Path(f"{kind}.jsonl").read_text()) if record["file"] == "line.pcap"]
        assert_kept([record | {"file": "annotated.pcapng"} for record in stored], json_lines(kind, "annotated.pcapng"))
    assert b"callstate: error" in Path("annotated.pcapng").read_bytes()
    assert printed("annotate", "-o", "-", "annotated.pcapng") == printed("annotate", "-o", "-", "line.pcap")


@pytest.mark.parametrize("kind", KINDS)
def test_exported_records_join_those_of_today(kind):
    readers = {
        "jsonl": lines,
        "csv": lambda data: list(csv.DictReader(io.StringIO(data.decode()))),
        "parquet": lambda data: pq.read_table(io.BytesIO(data)).to_pylist(),
    }
    for form, read in readers.items():
        Path(f"today.{form}").write_bytes(printed(kind, "--format", form, *BOTH))
        stored, today = (read(Path(f"{name}.{form}").read_bytes()) for name in (kind, "today"))
        assert_kept(stored, today)
    assert set(pq.read_schema(f"{kind}.parquet")) <= set(pq.read_schema("today.parquet"))


def test_the_stored_key_gives_the_same_pseudonyms():
    stored = lines(Path("redacted.jsonl").read_text())
    assert all(record["source"].startswith("x-") for record in stored if record["protocol"] != "q931")
    key = Path("state/callstate/redact-key").read_text()
    for environment in [{"CALLSTATE_REDACT_KEY": "", "XDG_STATE_HOME": "state"}, {"CALLSTATE_REDACT_KEY": key}]:
        assert_kept(stored, lines(printed("messages", "--redact", "--format=jsonl", *BOTH, **environment)))


def dataset_rows(kind, probe):
    table = duckdb.read_parquet(f"dataset/{kind}/*/*.parquet", hive_partitioning=True, union_by_name=True)
    return table.filter(f"probe = '{probe}'").to_arrow_table().to_pylist()


def add_to_dataset(probe):
    Path(probe).mkdir()
    shutil.copy("line.pcap", probe)
    assert archive.main([probe, "-o", "dataset", "--workers", "1"]) == 0


def test_the_dataset_keeps_its_parts_and_takes_new_ones():
    def digests():
        return {path: hashlib.sha256(path.read_bytes()).digest() for path in Path().glob("dataset/*/probe=probe-a/*")}

    def without_source(rows):
        return [{name: row[name] for name in row if name not in ("file", "probe")} for row in rows]

    before, stored = digests(), {kind: without_source(dataset_rows(kind, "probe-a")) for kind in KINDS}
    add_to_dataset("probe-b")
    assert digests() == before
    for kind in KINDS:
        assert stored[kind]
        for probe in ["probe-a", "probe-b"]:
            rows = dataset_rows(kind, probe)
            assert_kept(stored[kind], [{name: row[name] for name in stored[kind][0]} for row in rows])

    # A part whose capture is found again is written again, and no row comes twice.
    add_to_dataset("probe-a")
    for kind in KINDS:
        assert without_source(dataset_rows(kind, "probe-a")) == without_source(dataset_rows(kind, "probe-b"))
