"""An index is a folder of batches, numbered from 1. They are only ever added, and each appears whole.

A batch is written in a draft folder, which is then renamed to the next number. Of writers that want one number, all but
one fail, on any file system and with no lock.
"""

import json
import os
import re
from pathlib import Path

from latdist_cli.support.atomic import write_lines
from latdist_cli.support.disk import check_writable, failures_named
from latdist_cli.support.errors import InputError, LatdistError, cause_of

FORMAT_VERSION = 1
MARKER, ARRAYS = "index.latdist", "arrays"
BATCH_NAME = re.compile(r"batch-([1-9][0-9]*)")


class Damaged(InputError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path}: {cause}")
        self.path, self.cause = path, cause


def batch_path(folder: Path, number: int) -> Path:
    return folder / f"batch-{number}" / ARRAYS


def is_index(path: str) -> bool:
    return os.path.isfile(os.path.join(path, MARKER)) or os.path.isfile(batch_path(Path(path), 1))


def batch_count(folder: Path) -> int:
    """The marker may lag behind the batches, and shows if the last ones are lost."""
    try:
        marker = json.loads((folder / MARKER).read_bytes())
        version, fewest = marker["format_version"], int(marker["batches"])
        names = os.listdir(folder)
    except OSError as error:
        raise Damaged(folder / MARKER, f"the index is damaged or out of reach: {cause_of(error)}") from None
    except (ValueError, KeyError, TypeError):
        raise Damaged(folder / MARKER, "the index is damaged: this is not the file that latdist wrote") from None
    if version != FORMAT_VERSION:
        raise Damaged(folder / MARKER, f"an index of format {version}, which needs a later latdist")
    return max([fewest, *(int(found[1]) for found in map(BATCH_NAME.fullmatch, names) if found)])


def write_marker(folder: Path, batches: int) -> None:
    write_lines(folder / MARKER, [json.dumps({"format_version": FORMAT_VERSION, "batches": batches}), "\n"])


def check_usable(folder: Path) -> None:
    """That it is an index, or can become one. Changes nothing."""
    check_writable(folder)
    with failures_named(folder, "read"):
        names = os.listdir(folder) if folder.exists() else []
    if any(not name.startswith(".") for name in names) and not is_index(str(folder)):
        raise LatdistError(f"{folder}: holds other files, and is no index; choose another -o")


def start_index(folder: Path) -> None:
    with failures_named(folder, "write"):
        folder.mkdir(parents=True, exist_ok=True)
    if not is_index(str(folder)):
        write_marker(folder, 0)


def try_to_add(folder: Path, draft: Path, number: int) -> bool:
    """False if another writer has taken the number."""
    target = batch_path(folder, number).parent
    with failures_named(target, "write"):
        try:
            draft.rename(target)
        except OSError:
            if not target.exists():
                raise
            if draft.exists():  # else the rename was done, and a network lost the reply
                return False
    write_marker(folder, number)
    return True
