"""Parquet and the JSON Schemas, against the JSON Lines of every sample."""

import json
import os
import subprocess
from datetime import datetime
from pathlib import Path

import duckdb
import jsonschema
import pyarrow.parquet as pq
import pytest

COMMANDS = ["messages", "calls", "sessions", "check", "events"]
PROGRAM = Path(os.environ["CALLSTATE_PROGRAM"])


def as_in_json(name, value):
    if name in ("argument", "details") and value is not None:
        return json.loads(value)
    if isinstance(value, list):
        return [as_in_json("", item) for item in value]
    if isinstance(value, dict):
        return {key: as_in_json(key, item) for key, item in value.items()}
    return value


@pytest.mark.parametrize("command", COMMANDS)
def test_duckdb_reads_the_values_of_the_json_lines(command, samples, json_lines, tmp_path):
    file = tmp_path / "records.parquet"
    subprocess.run([PROGRAM, command, "-q", "--separate", "--format=parquet", "-o", file, *samples], check=False)
    expected = json_lines(command, "--separate", *samples)
    table = duckdb.read_parquet(str(file))
    times = [name for name, kind in zip(table.columns, table.types, strict=True) if "TIMESTAMP" in str(kind)]
    assert times
    assert len(expected) > 10
    for record in expected:
        record.update({name: record[name] and datetime.fromisoformat(record[name]) for name in times})
    rows = table.to_arrow_table().to_pylist(maps_as_pydicts="strict")
    assert [as_in_json("", row) for row in rows] == expected


def test_a_session_that_crosses_files_has_its_spans_in_parquet(captures, json_lines, tmp_path):
    sample = captures / "3pty/3pty-private-with-held-user.pcap"
    subprocess.run(["editcap", "-c", "28", sample, tmp_path / "ring.pcap"], check=True)
    files, output = sorted(tmp_path.iterdir()), tmp_path / "sessions.parquet"
    subprocess.run([PROGRAM, "-q", "--format=parquet", "-o", output, *files], check=True)
    spans = [record["spans"] for record in json_lines("sessions", *files)]
    assert any(spans)
    assert pq.read_table(output)["spans"].to_pylist() == spans


def test_row_groups_are_bounded(captures, tmp_path):
    sample, output = (captures / "ect/ect-explicit-refused.pcap").read_bytes(), tmp_path / "messages.parquet"
    (tmp_path / "long.pcap").write_bytes(sample + sample[24:] * 1000)
    subprocess.run([PROGRAM, "messages", "-q", "--format=parquet", "-o", output, tmp_path / "long.pcap"], check=True)
    file = pq.ParquetFile(output)
    assert file.num_row_groups > 1
    assert len(file.read()) == file.metadata.num_rows


@pytest.mark.parametrize("command", COMMANDS)
def test_every_record_fits_its_published_schema(command, captures, samples, json_lines):
    schema = json.loads((captures.parent / f"docs/schemas/{command}.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for record in json_lines(command, "--separate", *samples):
        validator.validate(record)
        assert list(record) == list(schema["properties"])
