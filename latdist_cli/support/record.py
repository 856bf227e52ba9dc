"""run.json, which says what a finished folder holds and how it was computed."""

import contextlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from latdist_cli.support.atomic import whole_file
from latdist_cli.support.disk import failures_named
from latdist_cli.support.errors import LatdistError
from latdist_cli.version import __version__

RECORD = "run.json"


def format_version(same_volume: bool) -> int:
    """Of run.json and of the store. A reader of version 1 would take distances at unit volume for true ones."""
    return 2 if same_volume else 1


def write_record(path: Path, fields: dict[str, Any], limited: Iterable[dict[str, Any]]) -> None:
    """The pairs that reached the work limit are streamed, as a low limit makes them as many as the matrix."""
    version = format_version(fields["options"]["same_volume"])
    head = {"format_version": version, "latdist_version": __version__, "command": "matrix", **fields}
    with whole_file(path) as stream:
        stream.write(json.dumps(head, indent=2).removesuffix("\n}").encode() + b',\n  "work_limit_reached": [')
        written = 0
        for written, pair in enumerate(limited, 1):
            stream.write(f"{',' if written > 1 else ''}\n    {json.dumps(pair)}".encode())
        stream.write(b"\n  ]\n}\n" if written else b"]\n}\n")


def our_record(data: bytes) -> dict[str, Any] | None:
    try:
        record = json.loads(data)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and "latdist_version" in record else None


def read_record(out: Path) -> dict[str, Any] | None:
    """None if the folder has no run.json that `latdist matrix` wrote."""
    path, record = out / RECORD, None
    with failures_named(path, "read"), contextlib.suppress(FileNotFoundError):
        record = our_record(path.read_bytes()) if path.is_file() else None
    if record is None or record.get("command") != "matrix":
        return None
    options = record.get("options")
    if record.get("format_version") != format_version(isinstance(options, dict) and options.get("same_volume", False)):
        raise LatdistError(f"{path}: written by latdist {record['latdist_version']}, in a format that needs an upgrade")
    if not all(isinstance(record.get(key), kind) for key, kind in (("options", dict), ("files", dict), ("ids", list))):
        raise LatdistError(f"{path}: has changed since `latdist matrix` wrote it")
    return record
