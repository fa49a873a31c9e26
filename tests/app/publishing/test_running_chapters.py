"""`cfmimo run` loses nothing, leaves nothing running, and ignores the user's set-up."""

import _thread
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import nbformat
import psutil
import pytest
from files import put, texts
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from processes import posix, wait_until

from cfmimo_lite.app.commands import reading
from cfmimo_lite.app.publishing import building, execution, page
from cfmimo_lite.app.publishing.chapters import Chapter

GOOD_RUN = {"tiny.ipynb": "good notebook", "tiny.html": "good page"}


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Makes `cfmimo run tiny` run the given cells."""

    def make(*sources):
        cells = [
            new_markdown_cell("# Tiny"),
            new_code_cell('path = ""  # a file', metadata={"tags": ["parameters"]}),
            *map(new_code_cell, sources),
        ]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), source)
        monkeypatch.setattr(reading, "find_chapter", lambda _: Chapter.read(source))
        return source

    source = tmp_path / "tiny.ipynb"
    return make


def printed(text):
    cells = nbformat.reads(text, 4).cells
    return "".join(out.get("text", "") for cell in cells for out in cell.get("outputs", ()))


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def no_work(monkeypatch):
    def fail(*_):
        pytest.fail("the work began")

    monkeypatch.setattr(execution, "kernel_threads", fail)
    monkeypatch.setattr(building, "build_book", fail)


@pytest.mark.parametrize("command", ["run 3", "book"])
@pytest.mark.parametrize(
    ("word", "cause"),
    [("num_aps=0", "num_aps"), ("area_side_m=-1", "area_side_m"), ("num_aps=1e10", "fewer APs")],
)
def test_bad_parameters_are_refused_before_any_work(cfmimo, no_work, command, word, cause):
    status, _, err = cfmimo(f"{command} {word} --out o")
    assert status == 1 and cause in err and not Path("o").exists()


@pytest.mark.parametrize("command", ["run 8", "book"])
def test_a_missing_file_is_refused_before_any_work(cfmimo, no_work, command):
    assert "absent.csv: No such file" in cfmimo(f"{command} path=absent.csv --out o")[2]


@pytest.mark.parametrize("ending", ["ipynb", "html", "partial.ipynb"])
def test_a_read_only_output_is_refused_before_any_work(cfmimo, no_work, ending):
    put("o", {f"04_gradient.{ending}": "mine"})
    Path(f"o/04_gradient.{ending}").chmod(0o444)
    assert "read-only" in cfmimo("run 4 --out o")[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (r"raise ValueError('\x1b[31mred\x1b[0m alert')", "ValueError: red alert"),
        ("import os; os._exit(1)", "Kernel died"),
    ],
)
def test_a_failed_run_is_kept_beside_the_good_one(cfmimo, stand_in, last, cause):
    stand_in("print('so far')", last)
    put("o", GOOD_RUN)
    status, _, err = cfmimo("run tiny --out o")
    assert status == 1 and cause in err and "tiny.partial.ipynb" in err
    found = texts("o")
    assert printed(found.pop("tiny.partial.ipynb")) == "so far\n" and found == GOOD_RUN


@pytest.mark.slow
def test_an_interrupt_after_the_last_cell_loses_neither_run(cfmimo, stand_in, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    stand_in("print('finished')")
    put("o", GOOD_RUN)
    monkeypatch.setattr(page, "render_page", interrupt)
    assert cfmimo("run tiny --out o")[0] == 130
    found = texts("o")
    assert printed(found.pop("tiny.partial.ipynb")) == "finished\n" and found == GOOD_RUN


@pytest.mark.slow
def test_a_finished_run_is_kept_if_its_page_cannot_be_written(cfmimo, stand_in):
    stand_in("import os; os.chmod('o/tiny.html', 0o444); print('finished')")
    put("o", GOOD_RUN)
    status, _, err = cfmimo("run tiny --out o")
    assert status == 1 and "tiny.html" in err and "tiny.partial.ipynb" in err
    assert printed(texts("o")["tiny.partial.ipynb"]) == "finished\n"


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run tiny", "book"])
def test_ctrl_c_as_windows_delivers_it_stops_the_chapter(cfmimo, stand_in, monkeypatch, command):
    source = stand_in("print('so far')", "import time; open('begun', 'w'); time.sleep(60)")
    monkeypatch.setattr(building, "_require_tools", lambda pdf: None)
    monkeypatch.setattr(building, "all_chapters", lambda _: [Chapter.read(source)])

    def press():
        wait_until(Path("begun").exists)
        _thread.interrupt_main()  # as on Windows, this wakes no thread that waits on a lock

    threading.Thread(target=press).start()
    assert cfmimo(f"{command} --out o")[0] == 130
    stopped = texts("o")["tiny.partial.ipynb"]
    last = nbformat.reads(stopped, 4).cells[-1]
    assert printed(stopped) == "so far\n" and last.metadata.papermill.duration < 60


def test_errors_have_no_colour_codes(cfmimo, monkeypatch):
    def fail(_):
        raise RuntimeError("\x1b[1;91mloud\x1b[39;49;00m\x1b[K")

    monkeypatch.setattr(reading, "list_chapters", fail)
    assert cfmimo("list")[2] == "cfmimo: loud\n"


@pytest.mark.slow
def test_the_users_set_up_does_not_reach_the_kernel(cfmimo, stand_in, tmp_path, monkeypatch):
    stand_in(
        "import sys, joblib, matplotlib.pyplot as plt\n"
        "print(sys.executable, plt.rcParams['savefig.bbox'], 'intruder' in dir())",
        "read = lambda name: __import__('numpy').loadtxt(name).item()\n"
        "print(joblib.Parallel(2)(joblib.delayed(read)(name) for name in [path, path]))",
    )
    trap = f"open({str(tmp_path / 'sprung')!r}, 'w'); intruder = 1"
    stale = {"argv": ["no-such-python"], "display_name": "Stale", "language": "python"}
    modules = ("signal", "numpy", "random", "joblib", "ipykernel_launcher")
    put(tmp_path, {f"{name}.py": trap for name in modules})
    put(tmp_path, {
        "jupyter/kernels/python3/kernel.json": json.dumps(stale),
        "jupyter/jupyter_config.py": trap,
        "ipython/profile_default/ipython_config.py": trap,
        "ipython/profile_default/startup/first.py": trap,
        "matplotlibrc": "savefig.bbox: tight\nno.such.key: 1",
        "gains.txt": "7",
        "o/tiny.partial.ipynb": "an earlier failure",
    })  # fmt: skip
    for name, value in {
        "JUPYTER_PATH": tmp_path / "jupyter",
        "JUPYTER_CONFIG_DIR": tmp_path / "jupyter",
        "IPYTHONDIR": tmp_path / "ipython",
        "PYTHONSTARTUP": tmp_path / "signal.py",
        "PYTHONPATH": ".",
        "MPLBACKEND": "no-such-backend",
    }.items():
        monkeypatch.setenv(name, str(value))
    status, _, err = cfmimo("run tiny path=gains.txt --out o")
    assert (status, err) == (0, "") and not Path("sprung").exists()
    found = texts("o")
    assert set(found) == set(GOOD_RUN)
    assert printed(found["tiny.ipynb"]) == f"{sys.executable} None False\n[7.0, 7.0]\n"
    assert "joblib" not in json.dumps(json.loads(found["tiny.ipynb"])["metadata"])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_with_braces_and_bytes_that_are_not_utf8(cfmimo, stand_in, tmp_path, monkeypatch):
    stand_in("print(open(path).read(), path)")
    odd = os.fsdecode(b"caf\xe9{prefix}{0}{")
    put(tmp_path, {f"{odd}/{odd}.txt": "seven"})
    monkeypatch.chdir(odd)
    monkeypatch.setenv("TMPDIR", str(tmp_path / odd))
    monkeypatch.setattr(tempfile, "tempdir", None)
    status, _, err = cfmimo("run tiny --out", odd, f"path={odd}.txt")
    assert (status, err) == (0, "")
    found = texts(odd)
    assert (
        printed(found["tiny.ipynb"]).startswith("seven caf") and "seven caf" in found["tiny.html"]
    )
    json.dumps(json.loads(found["tiny.ipynb"]), ensure_ascii=False).encode()  # strictly valid


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
@pytest.mark.parametrize(("before", "status"), [(signal.SIG_DFL, 130), (signal.SIG_IGN, 0)])
def test_a_signal_interrupts_any_command_unless_ignored(cfmimo, monkeypatch, name, before, status):
    number, tidied = getattr(signal, name), []

    def command(_):
        assert signal.getsignal(number) != signal.SIG_DFL  # or it would end the tests
        try:
            signal.raise_signal(number)
        finally:
            signal.raise_signal(number)
            tidied.append(True)
        return 0

    monkeypatch.setattr(reading, "list_chapters", command)
    original = signal.signal(number, before)
    try:
        assert cfmimo("list")[0] == status and tidied and signal.getsignal(number) == before
    finally:
        signal.signal(number, original)


@pytest.mark.slow
@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_stopped_run_leaves_nothing_running(stand_in, tmp_path, name):
    source = stand_in(
        "print('so far')",
        "import joblib, time\n"
        "def stay(): open('begun', 'w'); time.sleep(600)\n"
        "joblib.Parallel(2)(joblib.delayed(stay)() for _ in 'ab')",
    )
    put(tmp_path / "o", GOOD_RUN)
    (scratch := tmp_path / "scratch").mkdir()
    program = (
        "from cfmimo_lite.app.commands import cli, reading as r\n"
        f"r.find_chapter = lambda _: r.all_chapters()[0].read(r.Path({str(source)!r}))\n"
        "exit(cli.main(['run', 'tiny', '--out', 'o']))"
    )
    command = psutil.Popen(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.PIPE, text=True,
    )  # fmt: skip
    family = [command]
    try:
        wait_until(lambda: (tmp_path / "begun").exists() or not alive(command))
        family += command.children(recursive=True)
        assert len(family) >= 4
        command.send_signal(getattr(signal, name))
        wait_until(lambda: not any(map(alive, family)))
    finally:
        for process in filter(alive, family):
            process.kill()
        err = command.communicate()[1]
    found = texts(tmp_path / "o")
    if name == "SIGTERM":
        assert (command.returncode, err) == (130, "cfmimo: interrupted\n")
        assert printed(found.pop("tiny.partial.ipynb")) == "so far\n"
    assert found == GOOD_RUN and not any(scratch.iterdir())


@pytest.mark.slow
def test_an_interrupt_stops_a_late_kernel_and_spares_other_children(stand_in, tmp_path):
    chapter = Chapter.read(stand_in("import time; time.sleep(100)"))
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as other:
        with pytest.raises(KeyboardInterrupt), execution.kernel_threads(1) as pool:
            run = pool.submit(execution.execute, chapter, {}, tmp_path / "out.ipynb")
            wait_until(run.running)
            raise KeyboardInterrupt
        other.communicate(b"\n")
    assert other.returncode == 0 and isinstance(run.exception(), execution.ChapterError)
