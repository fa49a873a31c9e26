"""Writing files so that a reader sees the old ones or the new ones, never a mixture.

A symbolic link is written through, a file keeps its permissions, and a read-only one is refused.
"""

import errno
import os
import stat
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_LOCK = ".cfmimo.lock"
_IN_USE = (32, 33)  # Windows' sharing and lock violations


def require_writable(paths: Iterable[Path]) -> None:
    """Raise an OSError that names the first path that cannot be written. Nothing is created."""
    seen: dict[Path, Path] = {}
    for path in paths:
        with _blaming(path):
            with suppress(FileNotFoundError):
                if not stat.S_ISREG(path.stat().st_mode):
                    raise OSError(errno.EINVAL, "it is not a regular file, so it is not replaced")
                if _read_only(path):
                    raise OSError(errno.EACCES, "it is read-only, so it is not replaced")
                _require_closed(path)
            target = path.resolve()
            folder = next((parent for parent in target.parents if parent.exists()), target.parent)
            # Windows marks folders as read-only for other reasons, and lets anyone write in them.
            if sys.platform != "win32" and _read_only(folder):
                raise OSError(errno.EACCES, f"the folder {folder} is read-only")
            if target in seen:
                raise OSError(errno.EINVAL, f"it is the same file as the output {seen[target]}")
            seen[target] = path


@contextmanager
def atomic_files(paths: Iterable[Path]) -> Iterator[list[BinaryIO]]:
    """A binary stream for each path. They replace the files together if the block ends well.

    After an error or an interruption, the files are all old or all new. A process that is killed
    outright may leave some missing, but never old beside new. The last path is the first to go
    and the last to arrive, so put a record there: while it exists, its set is whole.
    Processes that write the same set take turns, and the last one's files remain.
    """
    paths = list(paths)
    require_writable(paths)
    targets = [path.resolve() for path in paths]
    drafts = [target.with_name(f".{uuid.uuid4().hex}.partial") for target in targets]
    try:
        with _blaming(paths[0] if len(paths) == 1 else paths[0].parent), ExitStack() as stack:
            streams: list[BinaryIO] = []
            for draft, target in zip(drafts, targets, strict=True):
                target.parent.mkdir(parents=True, exist_ok=True)
                streams.append(stack.enter_context(draft.open("w+b")))
                _copy_permissions(target, draft)
            yield streams
            for stream in streams:
                stream.flush()
                os.fsync(stream.fileno())
        if len(paths) == 1:
            with _blaming(paths[0]):
                drafts[0].replace(targets[0])
        else:
            with _taking_turns(targets[-1].parent):
                _swap(drafts, targets)
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A binary stream whose contents replace `path` only if the block ends without an error."""
    with atomic_files([path]) as (stream,):
        yield stream


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_file(path) as stream:
        stream.write(text.encode())


@contextmanager
def _taking_turns(folder: Path) -> Iterator[None]:
    """Wait for other writers to `folder`. The system frees the lock of a killed process."""
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # with no locks, still save the results
            held.enter_context(FileLock(folder / _LOCK))
        try:
            yield
        finally:
            with suppress(OSError):  # Windows removes it on release
                (folder / _LOCK).unlink()


def _swap(drafts: list[Path], targets: list[Path]) -> None:
    """Move every old file aside, then every draft in. On any failure, retrace the steps."""
    aside = {
        target: draft.with_suffix(f".old{target.suffix}")
        for draft, target in zip(drafts, targets, strict=True)
        if target.exists()
    }
    moves = [*reversed(aside.items()), *zip(drafts, targets, strict=True)]
    begun = []
    try:
        for source, destination in moves:
            begun.append((source, destination))
            with _blaming(source if source in aside else destination):
                source.replace(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not source.exists():  # the last move may not have happened
                destination.replace(source)
        raise
    for old in aside.values():
        old.unlink()


def _require_closed(path: Path) -> None:
    """Windows replaces no file that a program has open. Neither of these trials changes it."""
    os.rename(path, path)
    path.open("r+b").close()


def _read_only(path: Path) -> bool:
    """The mode is asked as well as the system, which would let root write anything."""
    return not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


def _copy_permissions(target: Path, draft: Path) -> None:
    """As far as we may: only root gives a file away, and some file systems have no modes."""
    try:
        old = target.stat()
    except FileNotFoundError:
        return
    if sys.platform != "win32":
        for owners in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, *owners)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Name the user's path in an error, and not a draft's."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or str(error)
        if getattr(error, "winerror", None) in _IN_USE:
            reason = "another program has it open, so it cannot be replaced: close it there"
        raise OSError(error.errno, reason, str(path)) from None
