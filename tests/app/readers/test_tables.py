"""Columns are chosen, long tables recognised and labels kept as typed, in text and in sheets."""

import json
import random
import tracemalloc
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from networks import DATA
from numpy.testing import assert_allclose, assert_array_equal

import cfmimo_lite as cf
from cfmimo_lite.app.commands.cli import main
from cfmimo_lite.app.loading import read_survey
from cfmimo_lite.app.readers.formats import cells, text
from cfmimo_lite.app.readers.options import ReadOptions
from cfmimo_lite.app.readers.tables.matrix import select_table

FILES = DATA / "files"
DB = np.loadtxt(FILES / "00_reference.csv", delimiter=",")
SURVEY = """Hall B
id,day,WAP1,WAP2,note,WAP3,WAP4,pilot,x
007,2024-01-05,-95,-118,,-112,-104,1,3.5
1D2,2024-01-06,-110,-99,door open,-124,-119,0,
2E4,,-121,-116,NA,-108,-127,1,7.7
"""
LINKS = pd.DataFrame(
    [(f"AP{9 + m}", f"00{k}", gain) for (m, k), gain in np.ndenumerate(DB)],
    columns=["ap", "user", "gain_db"],
)
LONG = LINKS.to_csv(index=False)


def select(contents, **options):
    rows = text.read_rows(contents.encode(), [], None, None, None)
    return select_table(rows, ReadOptions(**options), [])


def matrix(table):
    gains = np.full((len(table.row_labels), len(table.column_labels)), np.nan)
    gains[*table.links.T] = table.values
    return gains


def sheet(path, rows, **formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, shown in formats.items():
        book.active[place].number_format = shown
    book.save(path)
    return path


def solved(capsys, name, *flags):
    assert main(["solve", str(FILES / name), "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    "command",
    [
        "01a_long_names.csv",
        "01b_long_ids.csv",
        "01b_long_ids.csv --links 1,2,gain_db",
        "04a_survey_numbered_header.csv --users-in-rows --skip-columns timestamp,x,y",
        "04a_survey_numbered_header.csv --users-in-rows --columns 1-4",
        "04b_survey_lonlat.csv --users-in-rows --skip-columns 5:end",
        "04b_survey_lonlat.csv --users-in-rows --columns AP*",
    ],
)
def test_the_reference_is_solved(capsys, command):
    result = solved(capsys, *command.split())
    assert result["sum_rate"] == pytest.approx(3.305439, abs=1e-6)
    assert_allclose(result["powers"], [0.288716, 1, 1], atol=1e-5)


def test_labels_stay_as_typed(capsys, tmp_path):
    typed = ["007", "1D2", "2E4", "89014103211118510720", "89014103211118510721"]
    assert solved(capsys, "17_ids.csv", "--users-in-rows")["users"] == typed
    rows = [["user", "a", "b"], *([name, -90, -99] for name in [*typed, 2**53 - 1, 12])]
    survey = read_survey(sheet(tmp_path / "a.xlsx", rows, A8="0000"), users_in_rows=True)
    assert survey.user_labels == [*typed, str(2**53 - 1), "0012"]
    assert select(",".join(typed) + "\n-1,-2,-3,-4,-5", header=True)[0].column_labels == typed


@pytest.mark.parametrize(
    "choice",
    [
        {"columns": "wap*"},
        {"columns": "3-4,6:7"},
        {"columns": ["WAP4", 3, 4, 6]},
        {"columns": "3:end", "skip_columns": "note,x"},
        {"skip_columns": "day,note,end"},
        {"skip_columns": "1:2,5,8:end"},
    ],
)
def test_labels_pilots_and_places_survive_a_choice(choice):
    table, pilots = select(SURVEY, users_in_rows=True, pilot_variable="pilot", **choice)
    assert_array_equal(table.values, DB.T)
    assert (table.row_labels, pilots.tolist()) == (["007", "1D2", "2E4"], [1, 0, 1])
    assert table.column_labels == ["WAP1", "WAP2", "WAP3", "WAP4"]
    assert (table.name, table.place([1, 2])) == ("id; Hall B", "row 4, column 6")


def test_a_name_wins_over_a_number():
    contents = "0,1,2,3\n-90,-91,-92,-93\n"
    assert select(contents, columns="1,2")[0].values.tolist() == [[-91, -92]]
    assert select(contents, columns="1:2")[0].values.tolist() == [[-90, -91]]
    with pytest.raises(ValueError, match="one column twice"):
        select(contents, columns="1,2,3,4")


@pytest.mark.parametrize("word", ["AP*", "0", "10", "3-10", "7-3", "z"])
@pytest.mark.parametrize("option", ["columns", "skip_columns"])
def test_a_word_that_matches_nothing_is_an_error(option, word):
    with pytest.raises(ValueError, match="matches no column: they are numbered 1 to 9"):
        select(SURVEY, **{option: ["WAP1", word]})


@pytest.mark.parametrize("number", ["(95.5)", "95.5-"])
def test_a_table_of_misspelt_numbers_shows_one(number):
    with pytest.raises(ValueError) as refusal:
        select(f"ap,a,b\nnorth,{number},{number}\n")
    assert repr(number) in str(refusal.value)


def test_text_among_the_gains_is_named():
    with pytest.raises(ValueError, match=r"'note' hold text.*'WAP3' \(-124 to -108, 3 distinct"):
        select(SURVEY, skip_columns="x,pilot")
    assert_array_equal(select(SURVEY, skip_columns="x,pilot,note")[0].values, DB.T)


def test_a_slip_in_the_first_row_does_not_make_it_a_header():
    with pytest.raises(ValueError, match="row 1, column 2: '1O1' is not a number"):
        select("95,1O1,99\n96,102,98\n97,103,91\n")


@pytest.mark.parametrize(
    "contents",
    [
        LONG,
        LINKS.to_csv(),
        LINKS.sample(frac=1, random_state=0).to_csv(index=False),
        LINKS[["gain_db", "user", "ap"]].to_csv(index=False),
        LINKS.to_csv(index=False, sep=";", decimal=","),
        LINKS.to_csv(index=False, sep=" "),
        "Hall B,,\n" + LONG.replace("ap,user,gain_db", "AP ID,UE_id,Gain\n,,dB") + "Source: us\n",
    ],
)
def test_a_plain_long_table_needs_no_option(contents):
    table, _ = select(contents)
    assert_array_equal(matrix(table), DB)
    assert table.row_labels == ["AP9", "AP10", "AP11", "AP12"]
    assert table.column_labels == ["000", "001", "002"]


@pytest.mark.parametrize(
    ("contents", "links"),
    [
        (LINKS.to_csv(index=False, header=False), "1,2,3"),
        (LINKS.to_csv(index=False, header=False).replace("AP", "").replace("-", ""), "1,2,3"),
        (LONG.replace("ap,user", "rx,tx"), "rx,tx,gain_db"),
        (LONG.replace("AP", "").replace("\n12,", "\n12.5,"), "ap,user,gain_db"),
        (
            LINKS[["user", "ap", "gain_db"]].to_csv(index=False).replace("ap", "pole"),
            "pole,user,gain_db",
        ),
        (LINKS.assign(metres=4.5, day="2024-01-05").to_csv(index=False), "ap,user,gain_db"),
    ],
)
def test_a_doubtful_one_stops_until_its_columns_are_named(contents, links):
    with pytest.raises(ValueError, match="`links=AP,USER,VALUE`"):
        select(contents)
    assert_array_equal(abs(matrix(select(contents, links=links)[0])), -DB)


@pytest.mark.parametrize(
    "contents",
    [
        "site,sector,u1,u2\nA,n,-90,-91\nA,s,-92,-93\nB,n,-94,-95\nB,s,-96,-97\n",
        "user,ap,a,b\nu1,a,-90,-91\nu2,b,-93,-92\nu3,a,-94,-95\nu4,a,-96,-97\n",
        "95,110,121\n95,99,116\n112,110,108\n104,119,127\n",
    ],
)
def test_a_matrix_with_repeats_is_still_a_matrix(contents):
    assert select(contents)[0].links is None


def test_shuffled_rows_give_the_same_network_and_pilots(tmp_path):
    rows = LINKS.assign(pilot=[1, 0, 1] * 4).sample(frac=1, random_state=1)
    rows.to_csv(tmp_path / "a.csv", index=False)
    rows.to_excel(tmp_path / "a.xlsx", index=False)
    for name in ("a.csv", "a.xlsx"):
        network = cf.load_network(tmp_path / name, pilot_variable="pilot")
        assert_allclose(network.beta, 10 ** (DB / 10))
        assert network.pilots.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("contents", "options", "message"),
    [
        (LONG, {"links": "ap,user"}, "three different columns"),
        (LONG, {"links": "ap,1,3"}, "three different columns"),
        (LONG.replace("AP9,001", ",001"), {}, "row 3, column 1 is empty"),
        (LONG.replace("AP9,001", "ap 9,001"), {}, "may be one name"),
        (LONG.replace("-110.0", "-11O"), {}, "row 3, column 3: '-11O' is not"),
        (LONG + "Total,000,-300\n", {}, "looks like a summary"),
        (LINKS.assign(pilot=1).to_csv(), {"links": "2,3,4"}, "`pilot_variable=NAME`"),
        (LINKS.assign(p=range(12)).to_csv(), {"pilot_variable": "p"}, "'000' has more than one"),
    ],
)
def test_bad_long_tables_name_the_cause(contents, options, message):
    with pytest.raises(ValueError, match=message):
        select(contents, **options)


def test_a_first_link_without_a_value_is_not_a_header():
    table, _ = select(LONG.replace("000", "u0").replace("-95.0", ""))
    assert np.isnan(table.values[0]) and table.place([0]) == "row 2, column 3"


def test_a_long_table_takes_little_memory_for_each_row(monkeypatch):
    monkeypatch.setattr(cells, "_CELLS_AT_ONCE", 1000)
    links = [(m, k) for m in range(200) for k in range(100)]
    random.Random(0).shuffle(links)
    contents = "ap,user,db\n" + "".join(f"a{m},u{k},-{m}.{k:02}\n" for m, k in links)
    tracemalloc.start()
    try:
        table, _ = select(contents)
        assert tracemalloc.get_traced_memory()[1] < 350 * len(links)
    finally:
        tracemalloc.stop()
    assert_allclose(matrix(table), -np.add.outer(np.arange(200), np.arange(100) / 100))


def test_complex_numbers():
    table, _ = select("3J,0.1+0.2i,(1+2j),1e-05j\n4J,-3,1D-1 - 2.5i,(1+-2j)\n")
    assert table.values.tolist() == [[0.1 + 0.2j, 1 + 2j, 1e-5j], [-3, 0.1 - 2.5j, 1 - 2j]]
    assert table.row_labels == ["3J", "4J"]
    assert select("-90,-91,1+2j\n", columns="1-2")[0].values.dtype == float


def test_formulas_need_saved_values(capsys, tmp_path):
    assert main(["solve", str(FILES / "16_formula_rows.xlsx")]) == 1
    assert "cell A5 is a formula with no saved value (9 such)" in capsys.readouterr().err

    rows = [["a", "when", "b"], [-90, datetime(2024, 1, 5), "=A2-3"]]
    path = sheet(tmp_path / "a.xlsx", rows)
    assert_allclose(cf.load_network(path, columns="a").beta, [[1e-9]])
    for value in (b"-93", b"0"):
        with (
            zipfile.ZipFile(path) as old,
            zipfile.ZipFile(tmp_path / f"{int(value)}.xlsx", "w") as new,
        ):
            for name in old.namelist():
                saved = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
                new.writestr(name, saved.replace(b"<v />", b"<v>%s</v>" % value))
    network = cf.load_network(tmp_path / "-93.xlsx", skip_columns="when")
    assert_allclose(network.beta, [[1e-9, 10**-9.3]])
    with pytest.raises(ValueError, match="cell C2 is a formula"):
        cf.load_network(tmp_path / "0.xlsx", skip_columns="when")


@pytest.mark.parametrize("labels", [("AP1", "AP2", "AP3"), ("roof", "hall", "yard")])
@pytest.mark.parametrize("title", ["carrier,1900", "carrier,1900,", "carrier,3.5,"])
def test_a_title_with_a_number_is_not_gains_in_silence(tmp_path, title, labels):
    losses = -DB[:3, : title.count(",")]
    table = pd.DataFrame(losses + 0.5, labels).to_csv(header=False)
    (path := tmp_path / "a.csv").write_text(f"{title}\n{table}")
    options = {"units": "loss-db", "missing": "unheard"}
    try:
        said = read_survey(path, **options).doubts[0]
    except ValueError as error:
        said = str(error)
    assert "`skip_rows=1`" in said
    survey = read_survey(path, skip_rows=1, **options)
    assert not survey.doubts
    assert_allclose(survey.networks[0].beta, 10 ** (-(losses + 0.5) / 10))


@pytest.mark.parametrize(
    "mark", [*(c.encode() for c in "\u200e\xad\u2060\ufffd"), b"\x81", b"\xff"]
)
def test_identifiers_that_look_alike_draw_a_doubt(tmp_path, mark):
    (path := tmp_path / "a.csv").write_bytes(LONG.encode().replace(b"AP9", b"AP9" + mark, 1))
    assert "undecodable" in read_survey(path).doubts[0]


def test_a_title_is_told_from_a_header():
    table, _ = select("carrier,1900,\n" + LONG)
    assert_array_equal(matrix(table), DB)
    assert select("Survey,,\n-90,-91,-92\n-93,-94,-95\n")[0].column_labels is None
    table, _ = select("site,day,room,1,2\na,mon,x,-90,-91\nb,tue,y,-92,-93\n")
    assert table.column_labels == ["1", "2"]


def test_rows_that_could_be_gains_are_never_dropped(tmp_path):
    with pytest.raises(ValueError, match="'weak' is not a number"):
        select(LONG.replace("-95.0", "weak"), links="1,2,3")
    (path := tmp_path / "a.csv").write_text("ap,a,b\n,-,-\nAP1,-90,-91\nAP2,-92,-93\n")
    with pytest.raises(ValueError, match="row 2, column 2 is empty"):
        read_survey(path)


def test_a_log_and_a_summary_are_not_gains(tmp_path):
    rows = [f"{t},r{a},t{u},-9{a}.{u}" for t in (1, 2) for a in range(3) for u in range(2)]
    (log := tmp_path / "log.csv").write_text("\n".join(["timestamp,receiver,tag,gain", *rows]))
    with pytest.raises(ValueError, match="row per link"):
        cf.load_network(log)
    (stats := tmp_path / "stats.csv").write_text("a,b,mean\n-90,-100,-95\n-99,-91,-95\n")
    with pytest.raises(ValueError, match="'mean' looks like a summary"):
        cf.load_network(stats)
    assert cf.load_network(stats, skip_columns="mean").beta.shape == (2, 2)


def test_a_misspelt_name_in_a_full_long_table_warns(tmp_path):
    rows = [f"ap{a},u{u},-9{a}.{u}" for a in range(4) for u in range(3)]
    path = tmp_path / "links.csv"
    path.write_text("\n".join(["ap,user,gain_db", "<b>ap0</b>,u0,-90", *rows[1:]]))
    with pytest.warns(UserWarning, match="only the link that 'ap0' lacks"):
        cf.load_network(path)
    path.write_text("\n".join(["ap,user,gain_db", "ap9,u1,-90", *rows[1:]]))  # fills no hole
    assert not read_survey(path).doubts


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_a_header_in_a_comment_is_decoded_as_the_rows_are(tmp_path, encoding):
    path = tmp_path / "g.csv"
    path.write_text("# time,Zoé,Léa\n1.5,-90,-100\n2.5,-110,-95\n", encoding=encoding)
    assert read_survey(path, skip_columns="time").user_labels == ["Zoé", "Léa"]
