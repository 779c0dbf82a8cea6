"""Turns the ring files of many probes into a Parquet dataset, on Dask.

Each probe is cut into time windows. A task reads its window and an overlap to either side, and writes the records
that start inside the window. A record that may reach beyond the overlap is flagged in the column `edge`.
"""

import argparse
import json
import shutil
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

from distributed import Client

from callstate._part import SECOND, STARTS, File, Part, process, receipt_path, survey
from callstate._program import CaptureError, Options, flags, run

__all__ = ["main"]

_FORMAT = 1
# A file that spans more windows than this has a wrong clock.
_MOST_WINDOWS = 10_000
_SETTINGS = ("dialect", "ss7", "config", "park_feature", "retrieve_feature", "retrieve_code", "ringback_timer")
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def _duration(text: str) -> int:
    number, unit = (text[:-1], text[-1].lower()) if text[-1:].isalpha() else (text, "s")
    if unit not in _UNITS or not number.strip().isdecimal() or int(number) == 0:
        raise argparse.ArgumentTypeError(f"takes a length such as 90s, 15m, 6h or 1d, and not {text!r}")
    return int(number) * _UNITS[unit] * SECOND


def _arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m callstate.archive", description=__doc__)
    parser.add_argument("probes", nargs="+", type=Path, metavar="PROBE", help="a folder of captures")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="DATASET", help="the folder to write")
    parser.add_argument("--window", type=_duration, default="1d", help="the length of a part (default: 1d)")
    parser.add_argument("--overlap", type=_duration, default="2h", help="the longest call (default: 2h)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: a local cluster)")
    parser.add_argument("--workers", type=int, metavar="N", help="the size of the local cluster")
    for name in _SETTINGS:
        parser.add_argument("--" + name.replace("_", "-"), help="as for callstate")
    return parser


def _save(path: Path, value: object) -> None:
    draft = path.with_suffix(".draft")
    draft.write_text(json.dumps(value))
    draft.replace(path)


def _open_dataset(dataset: Path, window: int) -> dict[str, Any]:
    """Its manifest. Parts of two lengths would hold the same rows twice, so the window stays as it was."""
    path = dataset / "_manifest.json"
    if not path.exists():
        if dataset.exists() and any(dataset.iterdir()):
            raise CaptureError(f"{dataset} is not empty, and is no callstate dataset")
        dataset.mkdir(parents=True, exist_ok=True)
        _save(path, {"format": _FORMAT, "window": window, "files": []})
    manifest: dict[str, Any] = json.loads(path.read_text())
    if manifest["format"] != _FORMAT:
        raise CaptureError(f"{dataset} was written by a later release")
    if manifest["window"] != window:
        raise CaptureError(f"{dataset} was written with --window {manifest['window'] // SECOND}s")
    (dataset / "_work").mkdir(exist_ok=True)
    return manifest


def _survey(client: Client, paths: list[str], known: dict[str, File]) -> None:
    """Brings `known` up to date, reading only the files that are new or have changed."""

    def is_known(path: str) -> bool:
        file, status = known.get(path), Path(path).stat()
        return file is not None and (file.size, file.modified) == (status.st_size, status.st_mtime_ns)

    surveyed = client.gather(client.map(survey, [path for path in paths if not is_known(path)], pure=False))
    known.update((file.path, file) for file in surveyed)


def _parts(probe: str, files: list[File], args: argparse.Namespace, context: str) -> Iterator[Part]:
    window, overlap = args.window, args.overlap
    extents = {file: file.extent for file in files if file.extent}
    readers: dict[int, list[File]] = defaultdict(list)
    covered: set[int] = set()
    for file, (first, last) in extents.items():
        if (last - first) // window > _MOST_WINDOWS:
            raise CaptureError(f"{file.path} spans {(last - first) // SECOND} s; give a longer --window")
        covered.update(range(first // window, last // window + 1))
        for index in range((first - overlap) // window, (last + overlap) // window + 1):
            readers[index].append(file)
    options: Options = {name: getattr(args, name) for name in _SETTINGS}  # type: ignore[assignment]
    first_end = min((last for _, last in extents.values()), default=0)
    last_start = max((first for first, _ in extents.values()), default=0)
    for index in sorted(covered):
        start, end = index * window, (index + 1) * window
        has_earlier, has_later = first_end < start - overlap, last_start >= end + overlap
        yield Part(probe, start, end, tuple(readers[index]), has_earlier, has_later, tuple(flags(options)), context)


def _receipt(part: Part, dataset: Path) -> dict[str, Any] | None:
    """That of an earlier run, if it read the same files in the same way and its output is still there."""
    path = receipt_path(part, dataset)
    if not all(file.exists() for file in [path, *(dataset / kind / f"{part.name}.parquet" for kind in STARTS)]):
        return None
    receipt: dict[str, Any] = json.loads(path.read_text())
    return receipt if receipt["fingerprint"] == part.fingerprint() else None


def _run(client: Client, args: argparse.Namespace) -> int:
    dataset = args.output.resolve()
    probes = {quote(folder.resolve().name): folder.resolve() for folder in args.probes}
    if len(probes) < len(args.probes):
        raise CaptureError("two probes have folders of the same name")
    listed = {name: run(["files", "--names"], folder)[0].splitlines() for name, folder in probes.items()}
    paths = {name: [json.loads(line)["file"] for line in lines] for name, lines in listed.items()}
    manifest = _open_dataset(dataset, args.window)
    known = {
        file["path"]: File(**{**file, "extent": file["extent"] and tuple(file["extent"])}) for file in manifest["files"]
    }
    _survey(client, [path for own in paths.values() for path in own], known)
    _save(dataset / "_manifest.json", {**manifest, "files": [asdict(file) for file in known.values()]})

    context = run(["--version"], [])[0]
    if args.config:
        args.config = Path(args.config).resolve()
        context += args.config.read_bytes().hex()
    parts = [part for name, own in paths.items() for part in _parts(name, [known[path] for path in own], args, context)]
    receipts = [_receipt(part, dataset) for part in parts]
    due = [part for part, receipt in zip(parts, receipts, strict=True) if receipt is None]
    done = [receipt for receipt in receipts if receipt] + client.gather(
        client.map(process, due, dataset=dataset, pure=False)
    )
    shutil.rmtree(dataset / "_work", ignore_errors=True)

    _say(f"{len(due)} parts written, and {len(parts) - len(due)} finished before")
    flagged = sum((Counter(receipt["flagged"]) for receipt in done), Counter[str]())
    if flagged:
        counts = ", ".join(f"{kind}: {count}" for kind, count in flagged.items())
        _say(f"some rows may reach beyond the overlap, and have the column `edge` set ({counts})")
    damage = sorted({line for receipt in done for line in receipt["damage"]})
    for line in damage:
        _say(line)
    return 3 if damage else 0


def _say(line: object) -> None:
    print(f"callstate: {line}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Gives the exit status: 0 done, 2 bad usage or unreadable input, 3 an input was damaged."""
    args = _arguments().parse_args(argv)
    local = {"n_workers": args.workers, "threads_per_worker": 1, "dashboard_address": None}
    try:
        with Client(args.scheduler) if args.scheduler else Client(**local) as client:
            return _run(client, args)
    except (CaptureError, OSError) as error:
        _say(error)
        return 2


if __name__ == "__main__":
    sys.exit(main())
