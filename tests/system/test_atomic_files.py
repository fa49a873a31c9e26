"""A write respects the user's files, and a set of files changes as a whole or not at all."""

import itertools
import os
import stat
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import filelock
import pytest
from files import contents, put
from processes import posix

from cfmimo_lite.system import atomic
from cfmimo_lite.system.atomic import write_text


def write_set(paths, data):
    with atomic.atomic_files(paths) as streams:
        for stream in streams:
            stream.write(data)


@posix
@pytest.mark.parametrize("exists", [True, False])
def test_output_goes_through_a_link(tmp_path, exists):
    link, target = tmp_path / "link", tmp_path / "target"
    link.symlink_to("target")
    if exists:
        target.write_text("old")
    write_text(link, "new")
    assert link.is_symlink()
    assert contents(tmp_path) == {"link": b"new", "target": b"new"}


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_file_keeps_its_permissions(tmp_path, mode):
    path = tmp_path / "file"
    path.touch()
    path.chmod(mode)
    write_text(path, "new")
    assert stat.S_IMODE(path.stat().st_mode) == mode


@posix
@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("kept", "read-only"),
        ("link", "read-only"),
        ("shut/new", "read-only"),
        ("shut/deeper/new", "read-only"),
        ("pipe", "not a regular file"),
        ("folder", "not a regular file"),
        ("loop", "symbolic links"),
        ("kept/new", "Not a directory"),
    ],
)
def test_what_must_not_be_replaced_is_refused(tmp_path, name, reason):
    (tmp_path / "kept").write_text("old")
    (tmp_path / "kept").chmod(0o444)
    (tmp_path / "link").symlink_to("kept")
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "folder").mkdir()
    (tmp_path / "shut").mkdir(0o555)
    os.mkfifo(tmp_path / "pipe")
    for attempt in (lambda p: write_text(p, "new"), lambda p: atomic.require_writable([p])):
        with pytest.raises(OSError, match=reason) as caught:
            attempt(tmp_path / name)
        assert caught.value.filename == str(tmp_path / name)
    assert contents(tmp_path) == {"kept": b"old", "link": b"old"}


@posix
def test_two_outputs_may_not_be_one_file(tmp_path):
    (tmp_path / "b").symlink_to("a")
    with pytest.raises(OSError, match="same file"):
        write_set([tmp_path / "a", tmp_path / "b"], b"new")


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("after", [False, True])
@pytest.mark.parametrize("old", ["abc", "ac", ""])
def test_a_set_is_never_mixed_wherever_the_swap_stops(tmp_path, monkeypatch, error, after, old):
    paths = [tmp_path / name for name in "abc"]
    for name in old:
        (tmp_path / name).write_text("old")
    before, replace = contents(tmp_path), Path.replace

    def failing(source, target):
        fails = next(calls) == step
        if after or not fails:
            replace(source, target)
        # What a kill at this moment would leave.
        seen = {path.name: path.read_bytes() for path in paths if path.exists()}
        assert len(set(seen.values())) <= 1
        assert "c" not in seen or seen in (before, dict.fromkeys("abc", b"new"))
        if fails:
            raise error

    monkeypatch.setattr(Path, "replace", failing)
    for step in range(len(old) + len(paths)):  # noqa: B007
        calls = itertools.count()
        with pytest.raises(error):
            write_set(paths, b"new")
        assert contents(tmp_path) == before
    write_set(paths, b"new")
    assert contents(tmp_path) == dict.fromkeys("abc", b"new")


def test_two_writers_of_a_set_take_turns(tmp_path, monkeypatch):
    paths = [tmp_path / name for name in "abc"]
    replace, acquire = Path.replace, filelock.FileLock._acquire
    waits_or_ends, second = threading.Event(), []

    def trying(lock):
        acquire(lock)
        if not lock.is_locked:
            waits_or_ends.set()

    def overtaken(source, target):
        replace(source, target)
        if threading.current_thread() is threading.main_thread() and not second:
            second.append(pool.submit(write_set, paths, b"second"))
            second[0].add_done_callback(lambda _: waits_or_ends.set())
            waits_or_ends.wait()

    monkeypatch.setattr(filelock.FileLock, "_acquire", trying)
    monkeypatch.setattr(Path, "replace", overtaken)
    with ThreadPoolExecutor(1) as pool:
        write_set(paths, b"first")
        second[0].result()
    assert contents(tmp_path) == dict.fromkeys("abc", b"second")


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "result").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic.atomic_file(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def hold_open(monkeypatch, held):
    """Windows refuses to move or replace a file that a program, such as Excel, has open."""

    def refusing(move):
        def moved(source, target):
            if held.resolve() in (Path(source).resolve(), Path(target).resolve()):
                error = PermissionError(13, "The process cannot access the file")
                error.winerror = 32
                raise error
            return move(source, target)

        return moved

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


def test_a_file_that_is_open_elsewhere_is_named_before_the_work(cfmimo, solved, monkeypatch):
    put("o", {"summary.csv": "old"})
    hold_open(monkeypatch, Path("o/summary.csv"))
    status, _, err = cfmimo("sweep num_aps=4 num_users=2 --drops 2 --jobs 1 --out o")
    assert status == 1 and "summary.csv: another program has it open" in err
    assert not solved and contents("o", "**/*") == {"summary.csv": b"old"}


def test_a_file_that_is_opened_during_the_writing_is_named(tmp_path, monkeypatch):
    put(tmp_path, dict.fromkeys("abc", "old"))
    paths = [tmp_path / name for name in "abc"]
    with pytest.raises(OSError, match="has it open") as caught, atomic.atomic_files(paths):
        hold_open(monkeypatch, paths[1])
    assert Path(caught.value.filename).name == "b"
    assert contents(tmp_path) == dict.fromkeys("abc", b"old")
