"""File names for IDs."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence

UNSAFE = re.compile(r"^[-.]|[^-\w.+]", re.ASCII)
LEVELS = re.compile(r"[:/]")  # what joins a folder, a file and a block in an ID
LONGEST_STEM = 200


def file_stems(ids: Sequence[str]) -> list[str]:
    """The ID if it makes a plain file name, even where case is ignored. Otherwise a digest of it keeps it apart."""
    flat = {name: LEVELS.sub("_", name) for name in ids}
    spellings = Counter(name.lower() for name in flat.values())
    stems = []
    for name in ids:
        stem = UNSAFE.sub("_", name)[:LONGEST_STEM]
        is_plain = stem == flat[name] and spellings[stem.lower()] == 1
        stems.append(stem if is_plain else f"{stem}~{hashlib.sha256(name.encode()).hexdigest()[:12]}")
    return stems
