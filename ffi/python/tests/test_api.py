import os
import re
import subprocess
from datetime import UTC, datetime

import duckdb
import pandas as pd
import polars as pl
import pytest

import callstate


@pytest.fixture
def refusals(captures):
    return captures / "ect/ect-implicit-refused.pcap"


def test_pandas_polars_and_duckdb_take_the_stream(refusals, json_lines):
    expected = [record["id"] for record in json_lines("sessions", refusals)]
    stream = callstate.sessions(refusals)
    assert [row[0] for row in duckdb.from_arrow(stream).select("id").fetchall()] == expected
    assert list(pd.DataFrame.from_arrow(callstate.sessions(refusals))["id"]) == expected
    assert list(pl.DataFrame(callstate.sessions([str(refusals)]))["id"]) == expected


@pytest.mark.parametrize("command", ["messages", "calls", "check"])
def test_the_other_records(command, captures, json_lines):
    faulty = captures / "ect/fault-ect-duplicate-link-id.pcap"
    assert len(getattr(callstate, command)(faulty).read_all()) == len(json_lines(command, faulty)) > 0


def test_calls_have_a_verdict_and_links_have_events(captures):
    glare = callstate.calls(captures / "calls/asterisk-glare.pcap", result="failed").read_all().to_pylist()
    assert [(call["cause"], "glare" in call["why"]) for call in glare] == [(44, True)]
    outage = captures / "calls/asterisk-data-link-lost.pcap"
    assert callstate.events(outage).read_all()["event"].to_pylist() == ["link-down", "link-up"]
    assert callstate.calls(outage).read_all()["post_dial_delay"].to_pylist() == [pytest.approx(0.210631)]


def test_options_are_the_flags(refusals):
    since = datetime(2024, 3, 10, 14, 37, 45, tzinfo=UTC)
    table = callstate.sessions(
        refusals, service=["transfer", "park"], outcome="failed", since=since, redact=False
    ).read_all()
    assert table["error"].to_pylist() == [
        "notAvailable",
        "resourceLimitation",
        "supplementaryServiceInteractionNotAllowed",
    ]


def test_every_flag_that_selects_or_reads_is_an_option(captures):
    usage = subprocess.run([os.environ["CALLSTATE_PROGRAM"], "calls", "--help"], capture_output=True, check=True)
    flags = set(re.findall(r"^ +(?:-\w, )?--([\w-]+)", usage.stdout.decode(), re.MULTILINE))
    options = {name.replace("_", "-") for name in callstate.Options.__annotations__}
    assert flags - options == {"format", "output", "quiet", "follow", "help"}
    glare = callstate.calls(captures / "calls/asterisk-glare.pcap", cause=[0, 44], link="d-channel-0").read_all()
    assert glare["cause"].to_pylist() == [44]


def test_errors_are_exceptions(refusals, tmp_path):
    with pytest.raises(callstate.CaptureError, match=r"missing\.pcap"):
        callstate.sessions(tmp_path / "missing.pcap")
    with pytest.raises(callstate.CaptureError, match="--service takes"):
        callstate.sessions(refusals, service="conjuring")
    with pytest.raises(TypeError, match="colour"):
        callstate.sessions(refusals, colour=True)


def test_damage_is_an_exception_that_has_what_came_before(refusals, tmp_path):
    cut = tmp_path / "cut.pcap"
    cut.write_bytes(refusals.read_bytes()[:-3])
    with pytest.raises(callstate.DamagedCaptureError, match="offset") as caught:
        callstate.sessions(cut, service="transfer")
    assert len(caught.value.records.read_all()) == 5
