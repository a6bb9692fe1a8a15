"""Write a run's files to the output folder, as a set.

Everything is first written to a staging folder, so a full disk or an interruption changes nothing. Renames then put
the files in place, and are undone if one fails. A manifest of hashes records which files are sap's own.
"""

import contextlib
import errno
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Literal

from sap_pipeline.errors import Problem, SapError, listed

MANIFEST = ".sap-files.json"
_STAGING = ".sap-staging-"
_ELSEWHERE = "Move it, or choose another --out."
_EVERY_RUN = ("results.json", "estimates.csv", "report.html", "report.md", "tables.xlsx", "tables.docx")
_DOCUMENT = {"plan.html", "plan.pdf", "plan.docx"}  # a set of its own, which can share a folder with a report
_REMEDIES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Free some space, or choose another --out."),
    **dict.fromkeys(
        (errno.EACCES, errno.EPERM, errno.EROFS),
        "Close programs that have these files open, or choose an --out in which you may write.",
    ),
}
Manifest = dict[str, list[str]]  # by name, the hashes that sap's own file may have
Format = Literal["pdf", "docx"]  # written only on request


def formats_of(*, pdf: bool, docx: bool) -> list[Format]:
    wanted: dict[Format, bool] = {"pdf": pdf, "docx": docx}
    return [name for name, is_wanted in wanted.items() if is_wanted]


def write_files(folder: Path, files: Mapping[str, bytes], inputs: Iterable[Path] = ()) -> None:
    """Replace the last run's files by `files`, by relative name. Inputs and others' files are never touched."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            protected = [path for path in inputs if os.path.exists(path)]  # noqa: PTH110 - takes any name
            recorded = _read_manifest(folder)
            _check_targets(folder, files, recorded, protected)
            is_document = not _DOCUMENT.isdisjoint(files)
            kept = {name: hashes for name, hashes in recorded.items() if (name in _DOCUMENT) != is_document}
            stale = [
                name for name in recorded if name not in {*files, *kept} and _is_own(folder, name, recorded, protected)
            ]
            _replace(folder, files, recorded, stale, kept)


def check_folder(folder: Path, inputs: Iterable[Path] = (), formats: Sequence[Format] = ()) -> None:
    """Refuse now, and not after the analyses, a folder that `write_files` would refuse. It leaves nothing behind."""
    with _explained(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise SapError(Problem(str(nearest), "This is a file, and not a folder.", "Choose another --out."))
        tempfile.TemporaryFile(dir=nearest).close()
        protected = [path for path in inputs if os.path.exists(path)]  # noqa: PTH110 - takes any name
        names = (*_EVERY_RUN, *(f"report.{each}" for each in formats))
        _check_targets(folder, dict.fromkeys(names), _read_manifest(folder), protected)


@contextlib.contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"Cannot write the results: {error.strerror}."
        fix = _REMEDIES.get(error.errno or 0, "Check the path, or choose another --out.")
        raise SapError(Problem(str(folder), message, fix)) from None


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two runs take turns, where the system can lock a folder. Then any staging folder is left from a crash."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            for leftover in folder.glob(f"{_STAGING}*"):
                shutil.rmtree(leftover, ignore_errors=True)
        yield


def _stays_inside(folder: Path, name: str) -> bool:
    """Whether `name` is a plain relative path that passes through no link."""
    parts = name.split("/")
    plain = all(part.strip(". ") and part.isprintable() and "\\" not in part for part in parts)
    if not plain or PureWindowsPath(name).drive or parts[0].startswith((MANIFEST, _STAGING)):
        return False
    return not any(folder.joinpath(*parts[: end + 1]).is_symlink() for end in range(len(parts)))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _is_input(path: Path, protected: list[Path]) -> bool:
    return path.exists() and any(path.samefile(other) for other in protected)


def _is_own(folder: Path, name: str, recorded: Manifest, protected: list[Path]) -> bool:
    path = folder / name
    if not _stays_inside(folder, name) or not path.is_file() or _is_input(path, protected):
        return False
    return _digest(path.read_bytes()) in recorded.get(name, ())


def _read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        stored = json.loads(path.read_bytes()) if path.is_file() and not path.is_symlink() else {}
    except (ValueError, RecursionError):
        return {}
    return {name: hashes for name, hashes in stored.items() if type(hashes) is list} if type(stored) is dict else {}


def _check_targets(folder: Path, files: Mapping[str, bytes | None], recorded: Manifest, protected: list[Path]) -> None:
    problems, foreign = [], []
    for name, content in files.items():
        path, hashes = folder / name, [*recorded.get(name, ()), *([] if content is None else [_digest(content)])]
        if not _stays_inside(folder, name):
            problems.append(Problem(str(path), "This name or link could lead out of the output folder.", _ELSEWHERE))
        elif _is_input(path, protected):
            problems.append(Problem(str(path), "This input would be overwritten.", "Choose another --out."))
        elif path.exists() and not _is_own(folder, name, {name: hashes}, []):
            foreign.append(name)
    if foreign:
        message = f"{listed(foreign)} would be overwritten, but sap did not write what is there now."
        problems.append(Problem(str(folder), message, "Move or delete what is in the way, or choose another --out."))
    if problems:
        raise SapError(*problems)


def _replace(folder: Path, files: Mapping[str, bytes], recorded: Manifest, stale: list[str], kept: Manifest) -> None:
    new = {name: [_digest(content)] for name, content in files.items()}
    # Until all is in place the manifest owns both sets, so that the next run can finish what a power cut stopped.
    both = recorded | {name: [*recorded.get(name, ()), *hashes] for name, hashes in new.items()}
    # The pages go last: once a report is new, so is all that it points to.
    order = sorted(files, key=lambda name: (name.endswith((".md", ".html")), name.endswith(".html")))
    steps = [
        (MANIFEST, _encoded(both)),
        *((name, files[name]) for name in order),
        *((name, None) for name in stale),
        (MANIFEST, _encoded(kept | new)),
    ]
    with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder, ignore_cleanup_errors=True) as name:
        staging = Path(name)
        for number, (_, content) in enumerate(steps):
            if content is not None:
                _write_durably(staging / f"{number}.new", content)
        _commit(staging, [folder / name for name, _ in steps])
    for parent in {parent for name in stale for parent in PurePosixPath(name).parents[:-1]}:
        with contextlib.suppress(OSError):
            (folder / parent).rmdir()  # only if it is empty


def _encoded(manifest: Manifest) -> bytes:
    return json.dumps(manifest, indent=1).encode()


def _write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _commit(staging: Path, targets: list[Path]) -> None:
    """Step n moves n.new to its target, or removes the target if there is none. n.old allows undoing it."""
    for number, target in enumerate(targets):
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.is_file():
            try:
                (staging / f"{number}.old").hardlink_to(target)
            except OSError:  # a file system without hard links
                shutil.copyfile(target, staging / f"{number}.old")
    begun = []
    try:
        for number, target in enumerate(targets):
            begun.append((staging / f"{number}.old", target))
            if (new := staging / f"{number}.new").exists():
                new.replace(target)
            else:
                target.unlink()
    except BaseException:
        for old, target in reversed(begun):
            with contextlib.suppress(OSError):
                old.replace(target) if old.exists() else target.unlink()
        raise
