"""Each way of saving the same gains gives the same network, or an error that says what to do."""

import pickle

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mat_files import save_v73
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.sparse import csc_array

import cfmimo_lite as cf
from cfmimo_lite.app.loading import read_survey
from cfmimo_lite.app.readers.formats import detection as formats

DB = np.array([[-90.5, -101, -np.inf], [-110, -95.25, -99], [-120, -105, -98], [-97, -93, -111]])
LINEAR = 10 ** (DB / 10)
PLAIN = "-90.5,-101,-inf\n-110,-95.25,-99\n-120,-105,-98\n-97,-93,-111\n"
LABELLED = "ap,Zoë,b,c\n" + "".join(f"AP {m},{s}\n" for m, s in enumerate(PLAIN.splitlines()))
FRAME = pd.DataFrame(DB)

TEXTS = {
    "plain": PLAIN,
    "labelled": LABELLED,
    "bom": LABELLED.encode("utf-8-sig"),
    "utf-16": LABELLED.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "code page": LABELLED.encode("cp1252"),
    "old mac": PLAIN.replace("\n", "\r"),
    "decimal commas": LABELLED.replace(",", ";").replace(".", ","),
    "decimal commas, bare": PLAIN.replace(",", ";").replace(".", ","),
    "decimal commas, spaces": PLAIN.replace(",", " ").replace(".", ","),
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Survey of 3 users, 2026\n\n" + LABELLED,
    "padded title": "Survey,,,\ncarrier,1900,,\n,,,\n" + LABELLED + "Source: us\n",
    "title, no header": "Gains for 3 users\n" + PLAIN.replace(",", " "),
    "comments": "# one\n% two\n" + PLAIN.replace("\n", "  # note\n\n", 1),
    "spaces after commas": PLAIN.replace(",", ", "),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "unicode minus": PLAIN.replace("-", "−").replace("inf", "∞"),
    "hash labels": LABELLED.replace("AP ", "#"),
    "pandas": FRAME.to_csv(),
    "pandas header": FRAME.to_csv(index=False),
    "pandas index": FRAME.to_csv(header=False),
    "pandas twice": FRAME.reset_index().to_csv(),
    "pandas printed": FRAME.to_string(),
    "pandas linear": pd.DataFrame(LINEAR).to_csv(index=False),
    "pandas filtered": FRAME.set_axis([3, 8, 9, 20]).add_prefix("u").to_csv(),
    "numbered from 1": FRAME.set_axis([1, 2, 3, 4]).set_axis([1, 2, 3], axis=1).to_csv(),
    "r": LABELLED.removeprefix("ap,"),
    "matlab": "\n".join("".join(f"  {x: .10e}" for x in row) for row in LINEAR),
    "matlab tabs": "\n".join("".join(f"{x: .7e}\t" for x in row) for row in DB).replace(
        "inf", "Inf"
    ),
}


def written(folder, contents, name="gains.csv"):
    (folder / name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return folder / name


@pytest.mark.parametrize("kind", TEXTS)
def test_text(tmp_path, kind):
    survey = read_survey(written(tmp_path, TEXTS[kind]))
    assert_allclose(survey.networks[0].beta, LINEAR, rtol=1e-9)
    if kind in ("bom", "utf-16", "code page", "title", "r"):
        assert survey.user_labels == ["Zoë", "b", "c"]


@given(
    st.integers(1, 5), st.integers(1, 5), st.sampled_from(",;\t"), st.booleans(), st.booleans(),
    st.booleans(),
)  # fmt: skip
def test_whatever_pandas_writes(tmp_path_factory, aps, users, separator, header, index, in_db):
    gains_db = np.random.default_rng(aps).uniform(-130, -70, (aps, users))
    frame = pd.DataFrame(gains_db if in_db else 10 ** (gains_db / 10))
    text = frame.to_csv(sep=separator, header=header, index=index)
    network = cf.load_network(written(tmp_path_factory.mktemp("csv"), text))
    assert_allclose(network.beta, 10 ** (gains_db / 10))


SAVERS = {
    "v4.mat": lambda path: savemat(path, {"g": DB}, format="4"),
    "v5.mat": lambda path: savemat(path, {"g": DB, "seed": 100, "note": "text", "v": [1, 2, 3]}),
    "v7.mat": lambda path: savemat(path, {"g": LINEAR}, do_compression=True),
    "struct.mat": lambda path: savemat(path, {"survey": {"g": DB, "site": "roof"}}),
    "sparse.mat": lambda path: savemat(path, {"g": csc_array(LINEAR)}),
    "v73.mat": lambda path: save_v73(path, {"g": DB, "seed": 100.0}),
    "ascii.mat": lambda path: np.savetxt(path, DB),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(DB)),
    "several.npz": lambda path: np.savez_compressed(path, g=DB, names=["a", "b"], seed=3),
    "pandas.xlsx": lambda path: FRAME.to_excel(path),
    "offset.xlsx": lambda path: FRAME.add_prefix("u").to_excel(path, startrow=2, startcol=1),
}


@pytest.mark.parametrize("name", SAVERS)
def test_binary(tmp_path, name):
    SAVERS[name](tmp_path / name)
    assert_allclose(cf.load_network(tmp_path / name).beta, LINEAR)


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_a_stack_with_its_pilots(tmp_path, save):
    path = tmp_path / "stack.mat"
    save(path, {"g": np.dstack([DB, DB - 10]), "pilot": np.array([[1.0, 2], [2, 2], [1, 1]])})
    second = cf.load_networks(path, pilot_variable="pilot", axes="ap,user,drop")[1]
    assert_allclose(second.beta, LINEAR / 10)
    assert second.pilots.tolist() == [2, 2, 1]
    with pytest.warns(UserWarning, match="does not name its axes"):
        assert_allclose(cf.load_network(path, variable="g", drop=1).beta, second.beta)
    with pytest.raises(ValueError, match="2 drops: choose one"):
        cf.load_network(path, variable="g")
    with pytest.raises(ValueError, match=r"g \(4 x 3 x 2\), pilot.*variable="):
        cf.load_network(path)


def test_users_in_rows_with_a_pilot_column(tmp_path):
    path = written(tmp_path, FRAME.T.add_prefix("ap").assign(pilot=[1, 2, 1]).to_csv())
    network = cf.load_network(path, users_in_rows=True, pilot_variable="pilot")
    assert_allclose(network.beta, LINEAR)
    assert network.pilots.tolist() == [1, 2, 1]
    with pytest.raises(ValueError, match="pilot_variable"):
        cf.load_network(path, users_in_rows=True)


def test_powers_and_noise(tmp_path):
    path = written(tmp_path, PLAIN)
    network = cf.load_network(path, data_power_mw=10, pilot_power_mw=20, noise_dbm=-90)
    assert (network.data_snr, network.pilot_snr) == pytest.approx((1e10, 2e10))
    with pytest.warns(UserWarning, match="far outside any real network"):
        assert cf.load_network(path, over_noise=True).data_snr == 200


@pytest.mark.parametrize(
    ("text", "message", "option", "shape"),
    [
        (
            PLAIN.replace("-99", ""),
            "row 2, column 3 is empty.*missing=",
            {"missing": "unheard"},
            (4, 3),
        ),
        (PLAIN.replace("-90.5", "NaN"), "row 1, column 1 is empty", {"missing": "unheard"}, (4, 3)),
        (PLAIN.replace("-110", "#NAME?"), "row 2, column 1", {"missing": "unheard"}, (4, 3)),
        (
            LABELLED.replace("-90.5,-101,-inf", ",,"),
            "row 2, column 2",
            {"missing": "unheard"},
            (4, 3),
        ),
        ("-90,5\n-80,25\n", "two columns, or one.*delimiter=", {"delimiter": "semicolon"}, (2, 1)),
        ("101,102,103\n" + PLAIN, "labels or gains.*header=", {"header": True}, (4, 3)),
        ("7,-90,-91\n9,-92,-93\n", "labels or gains.*index=", {"index": True}, (2, 2)),
        ("1e-9,-1e-10\n1e-9,0\n", "units=", {"units": "db", "over_noise": True}, (2, 2)),
        (
            "1,500\t2,250\n",
            "decimals or thousands",
            {"decimal": "point", "units": "linear", "over_noise": True},
            (1, 2),
        ),
        ("0.5,3\n" + PLAIN, "row 1 has 2 cells", {"skip_rows": 1}, (4, 3)),
    ],
)
def test_an_option_settles_each_doubt(tmp_path, text, message, option, shape):
    with pytest.raises(ValueError, match=message):
        cf.load_network(written(tmp_path, text))
    assert cf.load_network(written(tmp_path, text), **option).beta.shape == shape


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "no numbers"),
        ("a,b\n", "no numbers"),
        (PLAIN.replace("-101", "-1O1"), "row 1, column 2: '-1O1' is not a number"),
        (PLAIN.replace("-90.5", "-9O.5"), "row 1, column 1: '-9O.5' is not a number"),
        ("(90),-91\n(92),-93\n", r"row 1, column 1: '\(90\)' is not"),
        ("-90,-91 dB\n-92,-93 dB\n", "row 1, column 2: '-91 dB' is not"),
        ("a,-9O,-91\nb,-92,-93\n", "row 1, column 2: '-9O' is not"),
        ("-90 dB,-91 dB\n-92,-93\n", "row 1, column 1: '-90 dB' is not"),
        ("[-90,-91]\n[-92,-93]\n", "no numbers"),
        (PLAIN.replace("-111", "-1_11"), "row 4, column 3"),
        (PLAIN.replace(",-98", ""), "row 3 has 2 cells"),
        (PLAIN.replace("-inf", "inf"), "row 1, column 3: inf is an infinite gain"),
        (LABELLED + "Total,-300,-300,-300\n", "looks like a summary"),
        ("-90,-inf\n-91,-inf\n", "no AP hears user 1"),
        (bytes(range(256)), "not text"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"MATLAB 5.0 MAT-file\0 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, contents, message):
    with pytest.raises(ValueError, match=message):
        cf.load_network(written(tmp_path, contents), units="db")


def test_implausible_gains_warn(tmp_path):
    for placeholder, message in (("0", "0 dB or more"), ("-999", "write -inf")):
        with pytest.warns(UserWarning, match=message):
            cf.load_network(written(tmp_path, PLAIN.replace("-inf", placeholder)), units="db")


def test_pickles_are_never_loaded(tmp_path, monkeypatch):
    objects = np.array([[{}, {}], [{}, {}]])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", g=objects)
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(ValueError, match="pickled"):
            cf.load_network(tmp_path / name)


def test_sheets_are_chosen_by_name(tmp_path):
    book = openpyxl.Workbook()
    for name, shift in (("day", 0), ("night", 10)):
        book.create_sheet(name).append([-90 - shift, -100])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="variable="):
        cf.load_network(tmp_path / "a.xlsx")
    assert_allclose(cf.load_network(tmp_path / "a.xlsx", variable="night").beta, [[1e-10, 1e-10]])


def test_size_limits_apply_before_loading(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "huge.mat", "w") as file:
        file.create_dataset("g", (10**6, 10**6), "f8", chunks=True)  # declared, but not stored
    with pytest.raises(ValueError, match="limit is 100,000,000"):
        cf.load_network(tmp_path / "huge.mat")
    np.save(tmp_path / "wide.npy", np.full((2, 6000), 1e-10))
    with pytest.raises(ValueError, match="6,000 users"):
        cf.load_network(tmp_path / "wide.npy")
    monkeypatch.setattr(formats, "MOST_TEXT_BYTES", 10)
    with pytest.raises(ValueError, match="the limit is"):
        cf.load_network(written(tmp_path, PLAIN))
