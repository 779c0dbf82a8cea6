"""One task of an archive: the records that start in one time window of one probe."""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from callstate._program import run, write

SECOND = 10**9
# The engine forgets a call that is silent for this long in its clearing.
_LONGEST_CLEARING = 360 * SECOND

# The column that says when each kind of record starts. Calls come first, since they show what the overlap cut.
STARTS = {"calls": "start", "sessions": "start", "messages": "time", "check": "time", "events": "time"}


@dataclass(frozen=True)
class File:
    """A capture file, with the times that it covers in nanoseconds, or None where it has no frame."""

    path: str
    size: int
    modified: int
    extent: tuple[int, int] | None


def survey(path: str) -> File:
    status = Path(path).stat()
    extent = json.loads(run(["files"], path)[0])["extent"]
    return File(path, status.st_size, status.st_mtime_ns, extent and (extent[0], extent[1]))


@dataclass(frozen=True)
class Part:
    probe: str
    start: int
    end: int
    files: tuple[File, ...]
    # Whether the probe has frames before, and after, those in `files`.
    has_earlier: bool
    has_later: bool
    flags: tuple[str, ...]
    # Whatever else the result depends on: the release, and the settings file.
    context: str

    @property
    def name(self) -> str:
        return f"probe={self.probe}/{datetime.fromtimestamp(self.start // SECOND, UTC):%Y%m%dT%H%M%S}"

    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(asdict(self)).encode()).hexdigest()


class _Edges:
    """The calls and sessions that may reach beyond what a task has read."""

    def __init__(self, part: Part, calls: Path, sessions: Path, messages: Path) -> None:
        self.calls: dict[str, str] = {}
        self.sessions: dict[str, str] = {}
        clearing = _still_clearing(part, messages)
        for batch in pq.ParquetFile(calls).iter_batches(columns=["id", "first_seen", "end"]):
            for call, first_seen, has_end in _rows(batch["id"], batch["first_seen"], batch["end"].is_valid()):
                if first_seen != "start" and part.has_earlier:
                    self.calls[call] = "continued"
                elif (not has_end or call in clearing) and part.has_later:
                    self.calls[call] = "cut"
        for batch in pq.ParquetFile(sessions).iter_batches(columns=["id", "calls", "outcome", "ended_by"]):
            for session, legs, outcome, ended_by in _rows(*batch.columns):
                if self._continued(legs):
                    self.sessions[session] = "continued"
                elif outcome in ("succeeded", "incomplete") and ended_by is None and part.has_later:
                    self.sessions[session] = "cut"

    def column(self, kind: str, batch: pa.RecordBatch) -> pa.Array:
        edges: Iterable[str | None]
        if kind == "check":
            findings = _rows(batch["session"], batch["call"])
            edges = (self.sessions.get(session) if session else self.calls.get(call) for session, call in findings)
        elif kind == "messages":
            edges = (self._continued([call]) for call in batch["call"].to_pylist())
        elif kind == "events":
            edges = map(self._continued, batch["calls"].to_pylist())
        else:
            edges = map((self.calls if kind == "calls" else self.sessions).get, batch["id"].to_pylist())
        return pa.array(edges, pa.string())

    def _continued(self, calls: list[str]) -> str | None:
        """A message or an event says nothing of what follows it, so a cut later in its call leaves it exact."""
        return "continued" if any(self.calls.get(call) == "continued" for call in calls) else None


def _still_clearing(part: Part, messages: Path) -> set[str]:
    """The calls whose clearing is not complete where the reading stops. They have an `end` all the same."""
    since = max(file.extent[1] for file in part.files if file.extent) - _LONGEST_CLEARING
    begun: set[str] = set()
    complete: set[str] = set()
    for batch in pq.ParquetFile(messages).iter_batches(columns=["time", "message", "call"]):
        late = batch.filter(pc.greater_equal(batch["time"].cast(pa.int64()), since))
        for message, call in _rows(late["message"], late["call"]):
            if message in ("DISCONNECT", "RELEASE", "REL"):
                begun.add(call)
            elif message in ("RELEASE COMPLETE", "RLC"):
                complete.add(call)
    return begun - complete


def _rows(*columns: pa.Array) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.to_pylist() for column in columns), strict=True)


def process(part: Part, dataset: Path) -> dict[str, object]:
    """Writes a file of each kind, and then the receipt that says that the part is finished."""
    paths = [file.path for file in part.files]
    # Within the dataset, so that each finished file can be renamed into place.
    with tempfile.TemporaryDirectory(dir=dataset / "_work") as folder:
        read = {kind: Path(folder, f"{kind}.parquet") for kind in STARTS}
        damage = {line for kind, output in read.items() for line in write(kind, paths, part.flags, output).splitlines()}
        edges = _Edges(part, read["calls"], read["sessions"], read["messages"])
        flagged = {}
        for kind, source in read.items():
            flagged[kind] = _keep_window(part, kind, edges, source, Path(folder, "kept"))
            _move(Path(folder, "kept"), dataset / kind / f"{part.name}.parquet")
        receipt = {"fingerprint": part.fingerprint(), "flagged": flagged, "damage": sorted(damage)}
        Path(folder, "receipt").write_text(json.dumps(receipt))
        _move(Path(folder, "receipt"), receipt_path(part, dataset))
    return dict(receipt)


def receipt_path(part: Part, dataset: Path) -> Path:
    return dataset / "_parts" / f"{part.name}.json"


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _keep_window(part: Part, kind: str, edges: _Edges, source: Path, target: Path) -> int:
    """Copies the rows that start in the window, with the column `edge`. Gives how many of them it flags."""
    file, flagged = pq.ParquetFile(source), 0
    schema = file.schema_arrow.append(pa.field("edge", pa.string()))
    with pq.ParquetWriter(target, schema, compression="zstd") as writer:
        for batch in file.iter_batches():
            starts = batch[STARTS[kind]].cast(pa.int64())
            kept = batch.filter(pc.and_(pc.greater_equal(starts, part.start), pc.less(starts, part.end)))
            edge = edges.column(kind, kept)
            flagged += len(edge) - edge.null_count
            if len(kept):
                writer.write_batch(pa.record_batch([*kept.columns, edge], schema=schema))
    return flagged
