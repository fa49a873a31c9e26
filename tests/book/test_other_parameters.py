"""The chapters under other parameters. nbval covers the defaults."""

import re

import papermill
import pytest
from running import QUICK, run_cells
from tools.release import code_cells

from cfmimo_lite.app.publishing.chapters import all_chapters, find_chapter
from cfmimo_lite.study import display

pytestmark = pytest.mark.slow
every_chapter = pytest.mark.parametrize("chapter", all_chapters(), ids=lambda each: each.name)

SETS = {
    "one user": {"num_aps": 9, "num_users": 1, "seed": 1},
    "one AP": {"num_aps": 1, "num_users": 3, "pilot_length": 2, "seed": 2},
    "overloaded": {"num_aps": 5, "num_users": 12, "pilot_length": 1, "seed": 3},
    "more pilots than users": {"num_aps": 25, "num_users": 4, "pilot_length": 30, "seed": 12345},
    "another scenario": {
        "num_aps": 14,
        "num_users": 5,
        "seed": 4,
        "method": "joint",
        "scenario_options": {
            "antennas": 2,
            "serving_share": 0.9,
            "wrap_around": False,
            "area_side_m": 300,
            "coherence_length": 30,
            "uplink_share": 0.8,
            "pilot_assignment": "greedy",
            "combining": "local-mmse",
            "angular_spread_deg": 15,
            "propagation": "urban-micro",
            "moment_samples": 20,
        },
    },
}


def own(chapter, parameters):
    return {key: value for key, value in (QUICK | parameters).items() if key in chapter.parameters}


def assert_follows(text, parameters):
    size = f"{display.count(parameters['num_aps'], 'AP')}, {parameters['num_users']} user"
    assert size in text
    assert not re.search(r"\b(nan|inf)\b|\b120 APs|\b20 users|\$M\$ = 120", text)


@every_chapter
def test_papermill_sees_every_parameter(chapter):
    assert set(papermill.inspect_notebook(chapter.path)) == set(chapter.parameters)


def test_plain_papermill(tmp_path):
    """One chapter is enough: `make book` takes them all through papermill."""
    chapter, parameters = find_chapter("results"), SETS["overloaded"]
    notebook = papermill.execute_notebook(
        chapter.path, tmp_path / "out.ipynb", own(chapter, parameters), progress_bar=False
    )
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert {output.output_type for output in outputs} == {"display_data"}  # so no warnings
    assert_follows(" ".join(each.data.get("text/markdown", "") for each in outputs), parameters)


@every_chapter
@pytest.mark.parametrize("case", SETS)
@pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")
def test_other_parameters(chapter, case, monkeypatch, capsys):
    assert_follows(run_cells(code_cells(chapter), QUICK | SETS[case], monkeypatch), SETS[case])
    assert capsys.readouterr() == ("", "")  # the page would show it as raw text
