"""Files of named arrays: MATLAB's containers, HDF5, netCDF and JSON, and what is not read.

Octave 7.3 wrote the files in data/octave, from the gains of 00_reference.csv.
"""

import json
import pickle
import re
import struct
import subprocess
import sys
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
from mat_files import save_v73
from networks import DATA
from numpy.testing import assert_allclose
from scipy.io import netcdf_file, savemat
from scipy.sparse import csc_array, save_npz

import cfmimo_lite as cf
from cfmimo_lite.app.loading import read_survey
from cfmimo_lite.app.readers import limits

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DB = np.array([[-95.0, -110, -121], [-118, -99, -116], [-112, -124, -108], [-104, -119, -127]])
B = 10 ** (DB / 10)
XY = np.array([[0.1, 0.2], [0.8, 0.3], [0.4, 0.9], [0.6, 0.6]])


def cell(*items, shape=None):
    cells = np.empty(len(items), object)
    for at, item in enumerate(items):
        cells[at] = item
    return cells.reshape(shape or (1, -1), order="F")


def structs(**fields):
    array = np.empty((1, len(next(iter(fields.values())))), [(name, object) for name in fields])
    for name, items in fields.items():
        array[name] = cell(*items)
    return array


@pytest.fixture(params=["v5", "v7", "v7.3"])
def mat(request, tmp_path):
    def save(**variables):
        if request.param == "v7.3":
            save_v73(tmp_path / "a.mat", variables)
        else:
            savemat(tmp_path / "a.mat", variables, do_compression=request.param == "v7")
        return tmp_path / "a.mat"

    return save


def element(kind, body):
    return struct.pack("<2I", kind, len(body)) + body + bytes(-len(body) % 8)


def array(kind, shape, name, *parts):
    """A MAT v5 array, with whatever shape it cares to declare."""
    size = element(5, struct.pack(f"<{len(shape)}i", *shape)) if shape else b""
    flags = element(6, struct.pack("<2I", kind, 0))
    return element(14, flags + size + element(1, name) + b"".join(parts))


def instance(name, kind):
    return array(17, (), name, element(1, b"MCOS"), element(1, kind))


def mat_with(tmp_path, extra, **variables):
    """`extra` comes first in the file."""
    savemat(path := tmp_path / "a.mat", variables)
    path.write_bytes(path.read_bytes()[:128] + extra + path.read_bytes()[128:])
    return path


def assert_drops(path, expected, **options):
    survey = read_survey(path, **options)
    assert_allclose([network.beta for network in survey.networks], expected, rtol=1e-6)
    assert not survey.doubts
    return survey


@pytest.mark.parametrize("row", ["06a", "06b", "07a", "07b", "07c", "09a", "09e", "14a"])
def test_the_reference_from_each_container(cfmimo, row):
    (path,) = (DATA / "files").glob(f"{row}*")
    status, out, err = cfmimo("solve --json --drop 0", path)
    assert status == 0 and "warning" not in err.lower()
    assert_allclose(json.loads(out)["powers"], [0.288716, 1, 1], atol=1e-5)
    assert_allclose(sum(json.loads(out)["rates"]), 3.305439, atol=1e-5)
    assert_drops(path, [B, B / 2] if row in ("06b", "07a", "07b", "07c") else [B])


@pytest.mark.parametrize("row", ["14d", "14e", "14f"])
def test_octave_formats_say_how_to_save(cfmimo, row):
    status, _, err = cfmimo("solve", *(DATA / "files").glob(f"{row}*"))
    assert status != 0 and "save -v7" in err


def test_octave_text_is_read_only_as_one_matrix(tmp_path):
    rows = "".join(f" {a} {b} {c}\n" for a, b, c in DB)
    one = f"# name: g\n# type: matrix\n# rows: 4\n# columns: 3\n{rows}\n\n"
    (path := tmp_path / "a.mat").write_text(one)
    assert_drops(path, [B], variable="g")
    path.write_text(one + one.replace("name: g", "name: h"))
    with pytest.raises(ValueError, match="save -v7"):
        read_survey(path)


@pytest.mark.parametrize(
    ("name", "drops"),
    {
        "cell.h5": 2,
        "cell.mat": 2,
        "struct.h5": 2,
        "struct.mat": 2,
        "sparse.h5": 1,
        "grid.h5": 12,
    }.items(),
)
def test_what_octave_wrote(name, drops):
    pilots = {"pilot_variable": "setup.pilots"} if name.startswith("struct") else {}
    assert_drops(DATA / "octave" / name, [B / (drop + 1) for drop in range(drops)], **pilots)


FOUR = [B, B / 2, B / 3, B / 4]
NESTINGS = {
    "column": cell(*FOUR, shape=(4, 1)),
    "grid": cell(*FOUR, shape=(2, 2)),
    "cells of cells": cell(cell(*FOUR[:2]), cell(*FOUR[2:])),
    "cells of structs": cell(*({"g": each, "site": "roof"} for each in FOUR)),
    "in a struct": {"run": {"g": cell(*FOUR)}, "seed": 3},
    "structs of structs": structs(link=[{"g": each} for each in FOUR], ap_pos=[XY] * 4),
}


@pytest.mark.parametrize("kind", NESTINGS)
def test_equal_matrices_are_drops(mat, kind):
    assert_drops(mat(data=NESTINGS[kind], UEpositions=XY[:3]), FOUR)


def test_each_drop_has_its_pilots(mat):
    path = mat(setup=structs(g=[B.T, B.T / 2, B.T], pilot=[[1, 2, 1], [[2], [2], [1]], [3, 1, 1]]))
    survey = assert_drops(path, [B, B / 2, B], pilot_variable="setup.pilot", users_in_rows=True)
    assert [each.pilots.tolist() for each in survey.networks] == [[1, 2, 1], [2, 2, 1], [3, 1, 1]]


def test_cells_of_numbers_and_of_vectors(mat):
    path = mat(g=cell(*B.ravel("F"), shape=B.shape))
    assert "assumed" in read_survey(path).doubts[0]
    assert_drops(path, [B], axes="ap,user")
    with pytest.raises(ValueError, match=r"3 cells of 4 numbers.*`axes="):
        read_survey(path := mat(g=cell(*B.T)))
    assert_drops(path, [B], axes="ap,user")


def test_complex_cells_of_any_rank(mat):
    samples = np.sqrt(B)[..., None] * [1j, -1, 0.6 + 0.8j]
    path = mat(h=cell(samples, samples / 2))
    assert_drops(path, [B, B / 4], units="amplitude", axes="ap,user,mean,drop")


def test_uneven_cells_are_chosen_one_at_a_time(mat):
    path = mat(beta=cell(B, B[:, :2]), APpos=XY)
    with pytest.raises(ValueError, match=r"beta\{1\} \(4 x 3\), beta\{2\} \(4 x 2\).*one size"):
        read_survey(path)
    with pytest.raises(ValueError, match=r"beta\{1\}, beta\{2\}"):
        read_survey(path, variable="beta")
    assert_drops(path, [B[:, :2]], variable="beta{2}")
    assert_drops(mat(beta=B, log=cell(XY, B, "text"), filters=cell(XY, XY)), [B])


def test_rival_matrices_are_never_guessed_between(mat):
    with pytest.raises(ValueError, match="choose one"):
        read_survey(mat(data=cell(B, B), sites=XY))
    survey = read_survey(mat(data=cell(B, B), x=B * 1e12), over_noise=True, units="linear")
    assert_allclose(survey.networks[0].beta, B * 1e12)


@pytest.mark.parametrize("kind", [b"string", b"table", b"datetime", b"Survey"])
def test_an_object_spoils_nothing(tmp_path, kind):
    survey = assert_drops(mat_with(tmp_path, instance(b"t", kind), beta=B), [B])
    assert any("not read: t" in note for note in survey.notes) == (kind in (b"table", b"Survey"))


def test_an_object_that_could_be_the_gains_is_named(tmp_path):
    table = instance(b"survey", b"table")
    for beside in ({}, {"APpos": XY}, {"seed": 1}):
        with pytest.raises(ValueError, match=r"survey \(a MATLAB table\).*plain array"):
            read_survey(mat_with(tmp_path, table, **beside))
    (doubt,) = read_survey(path := mat_with(tmp_path, table, x=B)).doubts
    assert "could be in survey" in doubt and "`variable=NAME`" in doubt
    assert_drops(path, [B], variable="x")


@pytest.mark.parametrize("name", ["x", "beta", "at_loc"])
@pytest.mark.parametrize("gains", [B, DB])
@pytest.mark.parametrize(
    "rival", [cell(B / 2, B / 4), cell(B / 2), cell({"g": B / 2}), structs(g=[B / 2, B / 4])]
)
def test_the_only_plain_matrix_comes_before_cells(mat, name, gains, rival):
    survey = read_survey(mat(**{name: gains, "gains": rival}))
    assert_allclose([each.beta for each in survey.networks], [B])
    (doubt,) = survey.doubts
    assert "could be in gains" in doubt


def test_a_field_of_one_struct_is_a_plain_matrix(mat):
    assert_drops(mat(survey={"beta": B}, log=cell(XY, XY)), [B])
    (doubt,) = read_survey(mat(survey={"x": B}, log=cell(XY, XY))).doubts
    assert "could be in log" in doubt


def test_an_object_in_version_73(tmp_path):
    save_v73(path := tmp_path / "a.mat", {"APpos": XY, "t": np.ones((1, 6))})
    with h5py.File(path, "r+") as file:
        file["t"].attrs["MATLAB_class"] = np.bytes_("table")
    with pytest.raises(ValueError, match=r"t \(a MATLAB table\)"):
        read_survey(path)


def test_a_pickle_spoils_nothing(tmp_path, monkeypatch):
    np.savez(path := tmp_path / "a.npz", g=B, settings={"seed": 1})
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    assert "settings (pickled" in " ".join(assert_drops(path, [B]).notes)


def test_a_cut_file_keeps_its_whole_variables(tmp_path):
    savemat(path := tmp_path / "a.mat", {"beta": B, "later": B})
    path.write_bytes(path.read_bytes()[:-20])
    assert "later (damaged" in " ".join(assert_drops(path, [B]).notes)


def compressed(data):
    return struct.pack("<2I", 15, len(packed := zlib.compress(data))) + packed


@pytest.mark.parametrize(
    "make",
    [
        lambda: array(1, (30_000, 30_000), b"g"),
        lambda: array(1, (1, 1), b"g", array(1, (30_000, 30_000), b"")),
        lambda: array(1, (1, 2), b"g", *[array(6, (9_000, 9_000), b"")] * 2),
        lambda: array(1, (1, 1), b"g", array(6, (2, 2), b"", element(9, bytes(8_000_000)))),
        lambda: array(6, (2, 2), b"g", element(9, bytes(8_000_000))),
    ],
)
def test_declared_sizes_are_refused_before_loading(tmp_path, monkeypatch, make):
    monkeypatch.setattr(limits, "MOST_ARRAY_FILE_BYTES", 1_000_000)
    path = mat_with(tmp_path, compressed(make()))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="the limit is"):
            read_survey(path, variable="g")
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()
    assert_drops(mat_with(tmp_path, compressed(make()), beta=B), [B], variable="beta")


@pytest.mark.parametrize("name", ["a.h5", "a.mat", "a"])
def test_hdf5_is_turned_by_its_writer_not_its_name(tmp_path, name):
    with h5py.File(path := tmp_path / name, "w") as file:
        file["run/g"] = B
        file["run/again"] = file["run"]
    assert_drops(path, [B])
    save_v73(path, {"g": B})
    assert_drops(path, [B])


@pytest.mark.parametrize("classic", [True, False])
def test_netcdf_is_unpacked_and_its_dimensions_are_axes(tmp_path, classic):
    stored = np.where(DB == -99, -32767, (DB + 100) * 4).astype("i2").T
    packing = {"scale_factor": 0.25, "add_offset": -100.0, "_FillValue": np.int16(-32767)}
    packing["units"] = "dB"
    with (netcdf_file if classic else h5py.File)(path := tmp_path / "a.nc", "w") as file:
        if classic:
            file.createDimension("user", 3)
            file.createDimension("ap", 4)
            (item := file.createVariable("g", "h", ("user", "ap")))[:] = stored
            for name, value in packing.items():
                setattr(item, name, value)
        else:
            (item := file.create_dataset("g", data=stored)).attrs.update(packing)
            for axis, name, size in zip(item.dims, ("user", "ap"), (3, 4), strict=True):
                file.create_dataset(name, data=range(size)).make_scale()
                axis.attach_scale(file[name])
    with pytest.raises(ValueError, match="missing=unheard"):
        read_survey(path)
    assert_drops(path, [np.where(DB == -99, 0, B)], missing="unheard")


def test_units_are_part_of_the_name(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("level", data=DB + 20).attrs["units"] = "dBm"
    with pytest.warns(UserWarning, match=r"level \(dBm\).*sent_dbm"):
        cf.load_network(path)


def test_json(tmp_path):
    path = tmp_path / "a.json"
    path.write_text(json.dumps([{"g": each.tolist(), "site": "roof"} for each in FOUR]))
    assert_drops(path, FOUR)
    path.write_text(json.dumps(DB.tolist()).replace("-99.0", "null"))
    assert_drops(path, [np.where(DB == -99, 0, B)], missing="unheard")
    for contents, cause in {
        "[[-90, -91], [-92]]": "unequal length",
        '{"g": [[-90': "not one JSON value",
        json.dumps([{"ap": 1, "user": 1, "g": -90}] * 2): "row per link as CSV",
    }.items():
        path.write_text(contents)
        with pytest.raises(ValueError, match=cause):
            read_survey(path)


def test_a_text_variable_names_the_axes(mat):
    assert_drops(mat(g=np.stack(FOUR), axes="drop,ap,user"), FOUR)
    assert_drops(mat(g=cell(B.T, B.T / 2), axes="user,ap"), FOUR[:2])
    assert_drops(mat(g=cell(*FOUR), axes="drop,ap,user"), FOUR)
    assert_drops(mat(g=B, axes="x,y"), [B])


@pytest.mark.parametrize("name", ["a.mat", "a.npz"])
@pytest.mark.parametrize("drops", [1, 3])
def test_a_drawn_file_needs_no_flags(cfmimo, name, drops):
    cfmimo(f"draw num_aps=5 num_users=3 pilot_length=2 --seed 4 --drops {drops} --out {name}")
    status, out, err = cfmimo(f"solve {name}")
    assert status == 0 and "warning" not in err.lower()
    assert "pilots from the variable" in out and "--pilot-length 2" in out
    drawn = [cf.Scenario(num_aps=5, num_users=3, pilot_length=2).draw(4, n) for n in range(drops)]
    survey = assert_drops(name, [each.beta for each in drawn])
    assert_allclose([each.pilots for each in survey.networks], [each.pilots for each in drawn])
    assert cf.load_network(name, drop=0, pilots=[7, 8, 7]).pilots.tolist() == [7, 8, 7]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("version", ["4", "5"])
def test_a_sparse_matrix_loads_without_a_warning_from_scipy(tmp_path, version):
    savemat(tmp_path / "g.mat", {"g": csc_array(B)}, format=version)
    assert_drops(tmp_path / "g.mat", [B])


def test_other_formats_are_named(tmp_path):
    save_npz(tmp_path / "sparse.npz", csc_array(B))
    with zipfile.ZipFile(tmp_path / "zip", "w") as archive:
        archive.writestr("gains.csv", "-90")
    (tmp_path / "Parquet").write_bytes(b"PAR1\x15\x04")
    (tmp_path / "pickled").write_bytes(pickle.dumps(B))
    (tmp_path / "compressed").write_bytes(b"\x1f\x8b\x08")
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=f": it is .*{path.stem}"):
            read_survey(path)


def test_columns_and_links_of_an_array(mat):
    links = [[user + 1, ap + 1, DB[ap, user]] for ap, user in np.ndindex(DB.shape)]
    path = mat(survey=np.array(links), used=[2, 1, 1])
    survey = assert_drops(path, [B], links="2,1,3", pilot_variable="used")
    assert survey.networks[0].pilots.tolist() == [2, 1, 1]
    assert_drops(mat(g=np.c_[XY, B]), [B], skip_columns="1,2")
    with pytest.raises(ValueError, match="only a matrix has columns"):
        read_survey(mat(g=cell(B, B)), columns="1,2")


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_hdf5_that_another_program_is_writing(tmp_path, monkeypatch, libver):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    with h5py.File(path := tmp_path / "a.h5", "w", libver=libver) as file:
        file["g"] = B
    hold = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(ValueError, match="another program"):
            read_survey(path)
        writer.communicate(b"\n")
    assert_drops(path, [B])


@pytest.mark.parametrize(("code", "cause"), [(32015, "filter 32015"), ("gzip", "damaged")])
def test_a_missing_hdf5_filter_is_told_from_damage(tmp_path, code, cause):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        how = {"chunks": B.shape, "compression": code, "allow_unknown_filter": True}
        file.create_dataset("g", B.shape, float, **how).id.write_direct_chunk((0, 0), b"packed")
    with pytest.raises(ValueError, match=cause):
        read_survey(path)


@pytest.mark.parametrize("size", [512, 4096, 2**20])
@pytest.mark.parametrize("start", [b"", b"%PDF-1.4"])
def test_hdf5_after_any_user_block(tmp_path, size, start):
    with h5py.File(path := tmp_path / "a.h5", "w", userblock_size=size) as file:
        file["g"] = B
    with path.open("r+b") as stream:
        stream.write(start)
    assert_drops(path, [B])


def test_strict_open_xml_is_named(tmp_path):
    pd.DataFrame(DB).to_excel(usual := tmp_path / "usual.xlsx", header=False, index=False)
    spaces = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as strict:
        for name in source.namelist():
            strict.writestr(name, re.sub(spaces, rb"purl.oclc.org/ooxml/\1", source.read(name)))
    assert_drops(usual, [B])
    with pytest.raises(ValueError, match="Strict Open XML"):
        read_survey(tmp_path / "a.xlsx")


@pytest.mark.parametrize("classic", [True, False])
@pytest.mark.parametrize(
    ("kind", "absent", "attributes"),
    [
        ("i2", -32767, {}),
        ("i4", -2147483647, {}),
        ("f4", 9.96921e36, {}),
        ("f8", 9.969209968386869e36, {}),
        ("i2", -20000, {"valid_range": np.int16([-12700, -9500])}),
        ("i2", 1, {"valid_range": np.float32([-150, -50])}),
        ("i2", -20000, {"valid_min": np.int16(-12700)}),
        ("f4", 999, {"valid_max": np.float32(-9500)}),
    ],
)
def test_netcdf_cells_that_are_unwritten_or_invalid(tmp_path, classic, kind, absent, attributes):
    stored = np.where(DB == -99, absent, DB * 100).astype(kind)
    attributes = attributes | {"scale_factor": np.float64(0.01)}
    with (netcdf_file if classic else h5py.File)(path := tmp_path / "a.nc", "w") as file:
        if classic:
            file.createDimension("ap", 4)
            file.createDimension("user", 3)
            (item := file.createVariable("g", stored.dtype, ("ap", "user")))[:] = stored
            for name, value in attributes.items():
                setattr(item, name, value)
        else:
            file.create_dataset("g", data=stored).attrs.update(attributes)
    with pytest.raises(ValueError, match="missing=unheard"):
        read_survey(path)
    assert_drops(path, [np.where(DB == -99, 0, B)], missing="unheard")
