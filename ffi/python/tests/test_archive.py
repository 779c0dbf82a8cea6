"""Archives on real worker processes, against one sequential run."""

import contextlib
import os
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

import pyarrow.dataset as ds
import pytest
from distributed import Client, LocalCluster

import callstate
from callstate import _part, archive

KINDS = ["calls", "sessions", "messages", "check", "events"]
HOUR = 3600


def packets(path):
    data, at = path.read_bytes(), 24
    while at < len(data):
        seconds, _, length = struct.unpack_from("<III", data, at)
        yield seconds, data[at + 4 : at + 16 + length]
        at += 16 + length


def write_probe(folder, samples):
    """The samples one after another, in a ring whose files are 20 seconds long."""
    folder.mkdir()
    start, files = 400_000 * HOUR, {}
    for sample in samples:
        frames = list(packets(sample))
        for seconds, rest in frames:
            moved = start + seconds - frames[0][0]
            files.setdefault(moved // 20, [sample.read_bytes()[:24]]).append(struct.pack("<I", moved) + rest)
        start = moved + 7
    for number, (slot, records) in enumerate(files.items(), 1):
        stamp = time.strftime("%Y%m%d%H%M%S", time.gmtime(slot * 20))
        (folder / f"ring_{number:05}_{stamp}.pcap").write_bytes(b"".join(records))
    return folder


@pytest.fixture(scope="module")
def probes(captures, tmp_path_factory):
    root = tmp_path_factory.mktemp("archive")
    isdn = ["3pty/3pty-private-with-held-user", "ect/fault-ect-result-in-facility", "3pty/3pty-disconnect-one-user"]
    isdn += ["ect/ect-explicit-refused", "3pty/fault-3pty-retrieve-acknowledged", "ect/ect-implicit-after-answer"]
    isdn += ["calls/asterisk-data-link-lost", "calls/asterisk-disconnect-ignored", "calls/asterisk-failed-calls"]
    gateway = ["h246-reset-and-blocking", "fault-h246-wrong-cause-for-busy", "h246-waiting-and-hold"]
    h323 = [
        "h4505-directed-park-and-local-pickup",
        "fault-h4505-cpsetup-result-in-connect",
        "h4505-two-parks-interleaved",
    ]
    return [
        write_probe(root / "isdn", [captures / f"{name}.pcap" for name in isdn]),
        write_probe(root / "h323", [captures / f"h450-park/{name}.pcap" for name in h323]),
        write_probe(root / "gateway", [captures / f"gateway/{name}.pcap" for name in gateway]),
    ]


def local_cluster():
    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


@pytest.fixture(scope="module")
def cluster():
    with local_cluster() as local:
        yield local


def run(cluster, probes, dataset, overlap="3m", window="1m"):
    words = [*probes, "-o", dataset, "--window", window, "--overlap", overlap, "--scheduler", cluster.scheduler_address]
    return archive.main([str(word) for word in words])


def rows(dataset, kind, probe):
    table = ds.dataset(dataset / kind, partitioning="hive").to_table(filter=ds.field("probe") == probe.name)
    return table.drop_columns("probe").to_pylist()


def sequential(kind, probe):
    return getattr(callstate, kind)(probe).read_all().to_pylist()


def assert_equals_sequential(dataset, probes):
    for probe in probes:
        for kind in KINDS:
            found, expected = rows(dataset, kind, probe), sequential(kind, probe)
            assert expected or (kind, probe.name) == ("events", "h323")
            assert [row.pop("edge") for row in found] == [None] * len(found)
            assert sorted(found, key=repr) == sorted(expected, key=repr)


def test_rows_equal_one_sequential_run_and_a_rerun_skips_what_is_finished(cluster, probes, tmp_path, capsys):
    assert run(cluster, probes, tmp_path) == 0
    assert_equals_sequential(tmp_path, probes)
    assert any(row["spans"] and row["start"].minute != row["end"].minute for row in sequential("sessions", probes[0]))

    lost, *kept = sorted(tmp_path.glob("sessions/*/*.parquet"))
    written = [file.stat().st_mtime_ns for file in kept]
    lost.unlink()
    assert run(cluster, probes, tmp_path) == 0
    assert f"1 parts written, and {len(kept)} finished before" in capsys.readouterr().err
    assert [file.stat().st_mtime_ns for file in kept] == written
    assert_equals_sequential(tmp_path, probes)
    assert run(cluster, probes, tmp_path, window="2m") == 2


def test_a_call_longer_than_the_overlap_is_flagged(cluster, probes, tmp_path, capsys):
    assert run(cluster, probes[:1], tmp_path, overlap="1s", window="20s") == 0
    assert "`edge`" in capsys.readouterr().err
    for kind in ["calls", "sessions"]:
        found, expected = rows(tmp_path, kind, probes[0]), sequential(kind, probes[0])
        edges = [row.pop("edge") for row in found]
        assert {"cut", "continued"} <= set(edges)
        assert all(edge or row in expected for row, edge in zip(found, edges, strict=True))
        assert len({row["id"] for row in found}) == len(found)
    assert {row["id"] for row in sequential("calls", probes[0])} <= {
        row["id"] for row in rows(tmp_path, "calls", probes[0])
    }


def test_a_worker_that_is_killed_loses_nothing(probes, tmp_path):
    dataset, killed = tmp_path / "dataset", tmp_path / "killed"

    def arrange_kill():
        """Runs on each worker. One kills itself halfway through a part, after another part has been finished."""
        move = _part._move

        def move_or_die(source, target):
            if target.is_relative_to(dataset / "messages") and any(dataset.glob("_parts/*/*.json")):
                # Only one process can create the link, so only one dies.
                with contextlib.suppress(FileExistsError):
                    killed.symlink_to(target)
                    os.kill(os.getpid(), signal.SIGKILL)
            move(source, target)

        _part._move = move_or_die
        return os.getpid()

    with local_cluster() as cluster, Client(cluster) as client:
        before = set(client.run(arrange_kill).values())
        assert run(cluster, probes, dataset, window="20s") == 0
        client.wait_for_workers(2, timeout=300)
        assert len(before - set(client.run(os.getpid).values())) == 1
    assert killed.readlink().is_file()
    assert not (dataset / "_work").exists()
    assert_equals_sequential(dataset, probes)


def test_one_command_runs_a_local_cluster(probes, tmp_path):
    command = [sys.executable, "-m", "callstate.archive", probes[0], "-o", tmp_path, "--workers", "1"]
    subprocess.run(command, cwd=Path(__file__).parents[1], check=True)
    assert_equals_sequential(tmp_path, probes[:1])
