"""Each command does its job from the user's words, or fails briefly and loses nothing."""

import csv
import json
import signal
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest
from networks import DATA
from numpy.testing import assert_allclose
from processes import posix, wait_until
from scipy.io import loadmat

import cfmimo_lite as cf
from cfmimo_lite.app.commands.parameters import gather
from cfmimo_lite.app.loading import EXAMPLE_FILE
from cfmimo_lite.app.publishing import building
from cfmimo_lite.app.publishing.chapters import find_chapter

ODD_LABELS = ["=1+1", "<b>bold</b>", "$x^{$ `a` | {y}", "北京 [a](b)"]


def odd_file(name="gains.csv"):
    pd.DataFrame(-90.0 - np.arange(12).reshape(3, 4), columns=ODD_LABELS).to_csv(name)


@pytest.mark.parametrize("size", ["16x6", "30x30", "120x20"])
def test_solve_reads_the_reference_files(cfmimo, size):
    saved = loadmat(path := DATA / f"network_{size}.mat", squeeze_me=True)
    flags = "--over-noise --pilot-variable pilotIndex --data-power-mw 100 --pilot-power-mw 100"
    status, out, err = cfmimo(f"solve --json {flags} --pilot-length {saved['tau_p']:.0f}", path)
    result = json.loads(out)
    assert status == 0 and result["converged"] is True
    assert np.log2(result["rates"]).sum() == pytest.approx(saved["pf_objective"], abs=1e-6)
    assert result["pilots"] == saved["pilotIndex"].tolist()
    assert "{} APs x {} users".format(*size.split("x")) in err


def test_solve_says_what_it_assumed_and_writes_every_format(cfmimo):
    expected = cf.solve(cf.load_network(EXAMPLE_FILE), "max-min")
    readers = {
        "csv": lambda path: pd.read_csv(path)["power"],
        "npz": lambda path: np.load(path)["powers"],
        "mat": lambda path: loadmat(path, squeeze_me=True)["powers"],
    }
    for kind, read in readers.items():
        status, out, _ = cfmimo(f"solve --scheme max-min --out r.{kind}", EXAMPLE_FILE)
        assert status == 0 and "k mod 10" in out and "in dB" in out
        assert f"{expected.rates.sum():.6f}" in out
        assert_allclose(read(f"r.{kind}"), expected.powers)


def test_solve_takes_a_stack(cfmimo):
    networks = [cf.Scenario(5, 3).draw(seed) for seed in range(2)]
    np.save("stack.npy", np.dstack([network.beta for network in networks]))
    _, out, _ = cfmimo("solve stack.npy --json --pilots 0,1,0 --out r.csv")
    assert_allclose(
        json.loads(out)["sinr"][1], cf.solve(cf.Network(networks[1].beta, [0, 1, 0])).sinr
    )
    assert pd.read_csv("r.csv")["drop"].tolist() == [0, 0, 0, 1, 1, 1]


def test_labels_stay_text_in_a_csv(cfmimo):
    odd_file()
    cfmimo("solve gains.csv --out r.csv")
    with open("r.csv", encoding="utf-8") as stream:
        assert [row["user"] for row in csv.DictReader(stream)] == ["'=1+1", *ODD_LABELS[1:]]


def test_non_convergence_sets_the_exit_status(cfmimo):
    status, out, err = cfmimo("solve --json --max-iterations 1", EXAMPLE_FILE)
    assert (status, json.loads(out)["converged"]) == (3, False) and "did not converge" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.csv", "No such file"),
        ("solve .", "directory"),
        ("solve gains.csv --out ./gains.csv", "never overwritten"),
        ("solve gains.csv --out r.txt", "must end in"),
        ("solve gains.csv --pilots 0,1", "4 users, but 2 pilots"),
        ("solve gains.csv --pilots a", "expected numbers"),
        ("solve gains.csv --units linear", "--units db"),
        ("solve gains.csv --scheme fair", "must be one of"),
        ("run 99 --out o", "chapter must be one of"),
        ("run 3 num_ap=5 --out o", "Did you mean 'num_aps'"),
        ("run 3 num_aps --out o", "expected name=value"),
        ("run 3 num_aps=[1 --out o", "cannot read"),
        ("run 3 --params gains.csv --out o", "gains.csv"),
        ("run 5 tolerance=tight --out o", "tolerance must be a finite number"),
        ("run 3", "--out"),
        ("book drop=3 --out o", "Did you mean 'drops'"),
        ("book num_aps=0 --out o", "num_aps must be"),
        ("reproduce method=fast --out o", "joint, paper"),
        ("reproduce ap_counts=a,b --out o", "ap_counts"),
        ("sweep --vary aps=1,2 --out o", "field to vary"),
        ("sweep --drops 100000000000 --out o", "GB of memory"),
        ("sweep --drops 2 --out gains.csv", "gains.csv"),
    ],
)
def test_errors_are_short_and_lose_nothing(cfmimo, line, message):
    odd_file()
    before = Path("gains.csv").read_bytes()
    status, _, err = cfmimo(line)
    assert status in (1, 2) and message in err and len(err.splitlines()) <= 2
    assert Path("gains.csv").read_bytes() == before and not list(Path().glob("o/*"))


@pytest.mark.parametrize(
    ("name", "contents"),
    [
        ("p.yaml", b"drops: 1e1\nap_counts: [20, 40]\nnoise_figure_db: 5e-1\nseed: 1"),
        (
            "p.json",
            '{\n\t"drops": 10, "ap_counts": [20, 40], "noise_figure_db": 5e-1}'.encode("utf-16"),
        ),
    ],
)
def test_parameters_from_files_and_words(tmp_path, name, contents):
    (tmp_path / name).write_bytes(contents)
    values = gather(find_chapter("6").defaults, tmp_path / name, ["seed=010", "crowded_users=None"])
    options = {"scenario_options": {"noise_figure_db": 0.5}, "crowded_users": None}
    assert values == {"drops": 10, "ap_counts": [20, 40], "seed": 10} | options
    assert isinstance(values["drops"], int)


def test_words_follow_the_kind_of_their_default():
    defaults = {"path": "", "counts": [1], "tolerance": 0.1}
    values = gather(defaults, None, ["path=1e3,a: b", "counts=7", "tolerance=1e-3"])
    assert values == {"path": "1e3,a: b", "counts": [7], "tolerance": 0.001}


def test_list_gives_defaults_and_meanings(cfmimo):
    status, out, _ = cfmimo("list")
    assert status == 0 and "11_modern_networks" in out
    default, meaning = find_chapter("6").parameters["drops"]
    assert meaning and f"drops = {default} {meaning}" in " ".join(out.split())


def test_sweep_matches_the_function_and_resumes(cfmimo, request):
    line = (
        "sweep num_users=3 --vary num_aps=4,6 --vary serving_aps=None,2 --drops 3 --jobs 1 --out o"
    )
    assert cfmimo(line)[0] == 0
    expected = cf.sweep(
        cf.Scenario(num_users=3), {"num_aps": [4, 6], "serving_aps": [None, 2]}, drops=3
    )
    assert_allclose(pd.read_csv("o/sweep.csv")["net_rate"], expected["net_rate"])
    assert Path("o/sweep.png").read_bytes().startswith(b"\x89PNG")
    stamps = {path: path.stat().st_mtime_ns for path in Path("o/pieces").glob("[!.]*")}
    request.getfixturevalue("undrawn")
    assert stamps and cfmimo(line)[0] == 0
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}
    assert "other settings" in cfmimo(f"{line} --seed 1")[2]


@pytest.mark.slow
def test_a_record_in_format_1_repeats_its_run(cfmimo):
    assert cfmimo("reproduce --out a --params", DATA / "stored_v1/record.json")[0] == 0
    stored = pd.read_csv(DATA / "stored_v1/figure_3.csv")
    pd.testing.assert_frame_equal(pd.read_csv("a/figure_3.csv"), stored, rtol=1e-5)
    assert cfmimo("reproduce --params a/record.json --out b")[0] == 0
    assert len(files := list(Path("a").iterdir())) == 16
    assert all(path.read_bytes() == Path("b", path.name).read_bytes() for path in files)
    assert "never overwritten" in cfmimo("reproduce --params a/record.json --out a")[2]


@pytest.mark.slow
def test_a_failing_cell_keeps_the_partial_notebook(cfmimo):
    status, _, err = cfmimo("run channel_model samples=5 num_aps=4 --out o")
    assert status == 1 and "samples must be" in err and len(err.splitlines()) == 2
    cells = nbformat.read("o/01_channel_model.partial.ipynb", 4).cells
    assert any("image/png" in o.get("data", {}) for cell in cells for o in cell.get("outputs", ()))


@pytest.mark.slow
def test_labels_and_parameters_stay_text_on_a_page(cfmimo):
    odd_file(name := "a{b}'$x$.csv")
    frame = pd.read_csv(name, index_col=0)
    frame.assign(**{ODD_LABELS[1]: -125.0}).to_csv(name)  # the weakest user is named in the prose
    status, _, err = cfmimo("run 8 drops=2 --out o{x}", f"path={name}")
    assert (status, err) == (0, "")
    page = Path("o{x}/08_your_own_network.html").read_text(encoding="utf-8").split("<script>")[0]
    assert "<code>&lt;b&gt;bold&lt;/b&gt;</code>" in page and "<b>" not in page
    assert f"<code>{name}</code>" in page


@pytest.mark.slow
@posix
def test_an_interrupted_run_keeps_its_notebook(tmp_path):
    command = [sys.executable, "-m", "cfmimo_lite", "run", "6", "drops=5000", "--out", tmp_path]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: len(process.children(recursive=True)) >= 3)  # the sweep's workers
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120)[1] == "cfmimo: interrupted\n"
    cells = nbformat.read(tmp_path / "06_results.partial.ipynb", 4).cells
    assert "This run has" in str([cell.get("outputs") for cell in cells])


def test_missing_tools_are_named(cfmimo, monkeypatch):
    monkeypatch.setattr(building, "find_spec", lambda name: None)
    assert 'pip install ".[book]"' in cfmimo("book --out o")[2]
    monkeypatch.setattr(building, "find_spec", lambda name: True)
    monkeypatch.setenv("PATH", "")
    assert "latexmk texlive-latex-extra" in cfmimo("book --pdf --out o")[2]


def test_book_leaves_a_strangers_folder_alone(cfmimo, monkeypatch):
    monkeypatch.setattr(building, "find_spec", lambda name: True)
    Path("o/html").mkdir(parents=True)
    Path("o/html/index.html").touch()
    assert "left alone" in cfmimo("book --out o")[2]
