"""Runs the callstate program, and reads what it writes."""

import functools
import importlib.metadata
import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import TypedDict

import pyarrow as pa
import pyarrow.parquet as pq

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]
Words = str | Iterable[str]
Numbers = int | Iterable[int]

_DONE, _FOUND_FAULT, _DAMAGED = 0, 1, 3


class Options(TypedDict, total=False):
    """The flags of the command line, with `_` for `-`. A time with no zone is in UTC."""

    service: Words
    outcome: Words
    result: Words
    cause: Numbers
    link: Words
    circuit: Numbers
    prefix: Words
    number: Words
    session: Words
    call: Words
    since: str | datetime
    until: str | datetime
    redact: bool
    separate: bool
    time_shift: Mapping[str, float]
    threads: int
    log_year: int
    log_zone: str
    log_side: str
    dialect: str
    ss7: str
    config: PathLike
    park_feature: int
    retrieve_feature: int
    retrieve_code: str
    ringback_timer: float


class CaptureError(Exception):
    """An input cannot be read, or an option is wrong."""


class DamagedCaptureError(CaptureError):
    """An input is cut short or corrupt. `records` has all that came before the damage."""

    def __init__(self, message: str, records: pa.RecordBatchReader | None = None) -> None:
        super().__init__(message)
        self.records = records


@functools.cache
def _program() -> str:
    """The program that was installed with this package, unless CALLSTATE_PROGRAM names another."""
    if named := os.environ.get("CALLSTATE_PROGRAM"):
        return named
    for file in importlib.metadata.files("callstate") or []:
        if file.name in ("callstate", "callstate.exe"):
            return str(file.locate())
    raise CaptureError("the callstate program is missing from this installation")


def flags(options: Mapping[str, object]) -> Iterator[str]:
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise TypeError(f"there is no option {name!r}")
        flag = "--" + name.replace("_", "-")
        if value is True:
            yield flag
        elif isinstance(value, datetime):
            yield f"{flag}={value.isoformat()}"
        elif isinstance(value, Mapping):
            yield from (f"{flag}={file}={seconds}" for file, seconds in value.items())
        elif isinstance(value, Iterable) and not isinstance(value, str):
            items = [f"{flag}={item}" for item in value]
            if not items:
                raise ValueError(f"{name} is empty, which would select everything")
            yield from items
        elif value is not None and value is not False:
            yield f"{flag}={value}"


def run(words: Iterable[str], paths: Paths) -> tuple[str, str]:
    """Gives the output, and what was said of damaged inputs."""
    files = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    done = subprocess.run([_program(), *words, "--", *files], capture_output=True, text=True, check=False)
    said = done.stderr.replace("callstate: ", "").strip()
    if done.returncode not in (_DONE, _FOUND_FAULT, _DAMAGED):
        raise CaptureError(said or f"callstate ended with status {done.returncode}")
    return done.stdout, said if done.returncode == _DAMAGED else ""


def write(command: str, paths: Paths, words: Iterable[str], output: Path) -> str:
    """Writes Parquet, and gives what was said of damaged inputs."""
    # A finding must not hide the status that tells of damage.
    lenient = ["--fail-on=never"] if command == "check" else []
    return run([command, "--quiet", "--format=parquet", f"--output={output}", *lenient, *words], paths)[1]


def read(command: str, paths: Paths, options: Options) -> pa.RecordBatchReader:
    folder = tempfile.TemporaryDirectory(prefix="callstate-")
    output = Path(folder.name, "records.parquet")
    try:
        damage = write(command, paths, flags(options), output)
    except BaseException:
        folder.cleanup()
        raise
    file = pq.ParquetFile(output)

    def batches() -> Iterator[pa.RecordBatch]:
        with folder, file:
            yield from file.iter_batches()

    records = pa.RecordBatchReader.from_batches(file.schema_arrow, batches())
    if damage:
        raise DamagedCaptureError(damage, records)
    return records
