"""The tallies of finished chunks, kept as lines of JSON so that an interrupted run resumes."""

import hashlib
import json
import os
from pathlib import Path

import numpy as np

from sap_pipeline.errors import Problem, SapError
from sap_pipeline.stats.arrays import Floats

NAME = "power.checkpoint"
_PACKAGE = Path(__file__).parents[2]


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


def code_digest() -> str:
    """Of this program's source, so that chunks from different code are never mixed."""
    return digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(_PACKAGE.rglob("*.py"))])


class Checkpoint:
    """Each line is a key and its numbers, then a digest of both. A line that is cut short or altered is ignored."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / NAME
        self.known: dict[str, Floats] = {}
        if self.path.is_file() and not self.path.is_symlink():
            try:
                lines = self.path.read_text(encoding="ascii", errors="replace").splitlines()
            except OSError as error:
                raise self._unusable(error) from None
            for line in lines:
                text, _, seal = line.rpartition("\t")
                if seal == digest(text):
                    key, values = json.loads(text)
                    self.known[key] = np.array(values, float)

    def keep(self, key: str, values: Floats) -> None:
        self.known[key] = values
        text = json.dumps([key, values.tolist()])
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with open(self.path, "a", encoding="ascii", opener=_without_following_links) as file:
                file.write(f"\n{text}\t{digest(text)}")
        except OSError as error:
            raise self._unusable(error) from None

    def discard(self) -> None:
        if self.known:
            self.path.unlink(missing_ok=True)

    def _unusable(self, error: OSError) -> SapError:
        message = f"Cannot keep the checkpoint: {error.strerror}."
        return SapError(Problem(str(self.path), message, "Remove it, free some space, or choose another --out."))


def _without_following_links(path: str, flags: int) -> int:
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0), 0o666)
