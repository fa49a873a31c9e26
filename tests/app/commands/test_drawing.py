"""Positions in `Scenario.draw`, files of coordinates, and `cfmimo draw` read back."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from networks import DATA
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

import cfmimo_lite as cf

APS = np.array([[100.0, 200], [800, 300], [400, 900], [600, 600]])
USERS = np.array([[990.0, 200], [410, 880.5]])
POSITIONS = DATA / "positions"
CHANGED = {"pilot_length": 2, "coherence_length": 50, "data_power_mw": 30, "antennas": 3}
CHANGED |= {"pilot_power_mw": 70.5, "noise_figure_db": 5, "pilot_assignment": "greedy"}


def lines(form, header=""):
    return header + "".join(form.format(x, y, n=n + 1) + "\n" for n, (x, y) in enumerate(APS))


def drawn(cfmimo, flags):
    status, out, err = cfmimo(f"draw num_users=2 --out d.npz {flags}")
    assert (status, err) == (0, "")
    return dict(np.load("d.npz")), out


def solved(cfmimo, out):
    status, result, err = cfmimo(out.splitlines()[-1].removeprefix("cfmimo"), "--json")
    assert status == 0 and "warning" not in err, err
    return json.loads(result)


@pytest.mark.parametrize("ends", [["ap"], ["user"], ["ap", "user"]])
@pytest.mark.parametrize("options", [{}, {"decorrelation_m": 100, "serving_aps": 2} | CHANGED])
def test_a_drops_own_positions_give_that_drop(ends, options):
    sizes = {"num_aps": 7, "num_users": 5}
    drop = cf.Scenario(**sizes, **options).draw(3, 2)
    positions = {f"{end}_positions_m": getattr(drop, f"{end}_positions_m") for end in ends}
    other_sizes = sizes | {f"num_{end}s": 11 for end in ends}
    again = cf.Scenario(**other_sizes, **options).draw(3, 2, **positions)
    for name, value in vars(drop).items():
        assert_array_equal(getattr(again, name), value)


@pytest.mark.parametrize(("wrap_around", "distance_km"), [(True, 0.11), (False, 0.89)])
def test_gains_follow_the_given_positions(wrap_around, distance_km):
    scenario = cf.Scenario(shadowing_std_db=0, wrap_around=wrap_around)
    beta = scenario.draw(ap_positions_m=APS, user_positions_m=USERS).beta
    assert beta.shape == (4, 2)
    assert 10 * np.log10(beta[0, 0]) == pytest.approx(-140.715 - 35 * np.log10(distance_km), 1e-5)


@pytest.mark.parametrize(
    ("points", "advice"),
    [
        ([[106.66, 10.77], [106.665, 10.772]], "degrees"),
        ([[40.71, -74.0], [40.72, -74.01]], "degrees"),
        (APS / 1000, "kilometres"),
        (APS * 2, "400 to 1800"),
        (APS - 500, "-400 to 300"),
        (APS + np.array([680000, 1190000]), "680100 to 680800"),
        (APS.T, r"shape \(n, 2\)"),
        (np.empty((0, 2)), r"shape \(n, 2\)"),
        ([[1, np.nan]], "finite"),
    ],
)
def test_bad_positions_are_refused(points, advice):
    with pytest.raises(ValueError, match=f"user_positions_m.*{advice}"):
        cf.Scenario().draw(user_positions_m=points)


@pytest.mark.parametrize("points", [[[2, 3], [5, 4]], [[50, 50]] * 3, [[0, 0], [1000, 1000]]])
def test_a_room_one_mast_and_the_corners_are_metres(points):
    assert_array_equal(cf.Scenario().draw(ap_positions_m=points).ap_positions_m, points)


@pytest.mark.parametrize("kind", ["mat", "npz", "csv"])
@pytest.mark.parametrize(
    ("aps", "users", "drops", "options"),
    [(5, 4, 1, {}), (5, 4, 3, CHANGED), (3, 3, 3, {}), (1, 1, 2, {}), (1, 3, 1, {}), (4, 1, 1, {})],
)
def test_the_printed_line_solves_the_same_drops(cfmimo, kind, aps, users, drops, options):
    words = [f"{name}={value}" for name, value in options.items()]
    line = f"draw num_aps={aps} num_users={users} --drops {drops} --seed 4 --out 'my site.{kind}'"
    status, out, _ = cfmimo(line, *words)
    assert status == 0 and "--" not in out.splitlines()[-1]
    if kind == "csv":
        results = [solved(cfmimo, out.replace("_0.csv", f"_{at}.csv")) for at in range(drops)]
    else:
        results = [solved(cfmimo, out)]
    networks = [cf.Scenario(aps, users, **options).draw(4, drop) for drop in range(drops)]
    solutions = [cf.solve(network) for network in networks]
    assert_array_equal(
        np.ravel([r["pilots"] for r in results]), np.ravel([n.pilots for n in networks])
    )
    for name in ("powers", "net_rates"):
        expected = np.ravel([getattr(solution, name) for solution in solutions])
        assert_allclose(np.ravel([result[name] for result in results]), expected, rtol=1e-9)


def test_the_files_hold_every_digit_and_the_positions(cfmimo):
    networks = [cf.Scenario(num_users=3).draw(0, drop, ap_positions_m=APS) for drop in range(2)]
    for kind in ("mat", "npz", "csv"):
        line = f"draw num_users=3 num_aps=9 --drops 2 --out d.{kind} --ap-positions"
        status, out, _ = cfmimo(line, DATA / "files/13_ap_positions.csv")
        assert status == 0 and "num_aps 4, not 9" in out
    for saved in (loadmat("d.mat", squeeze_me=True), dict(np.load("d.npz"))):
        assert saved["axes"] == "ap,user,drop" and saved["pilot_length"] == 10
        for name in ("beta", "pilots", "ap_positions_m", "user_positions_m"):
            assert_array_equal(saved[name][..., 1], getattr(networks[1], name))
    table = np.loadtxt("d_1.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))
    assert_array_equal(table, np.vstack([networks[1].beta, networks[1].pilots]))
    assert_array_equal(drawn(cfmimo, "--ap-positions d.mat")[0]["ap_positions_m"], APS)


@pytest.mark.parametrize(
    ("text", "first_name", "note"),
    [
        (lines("{:g},{:g}"), None, "1 and 2 as x and y"),
        (lines("{},{},AP {n}", "x,y,name\n"), "AP 1", ""),
        (lines("{} {} 15"), None, "set aside column(s) 3"),
        (lines("{1},{0}", "Northing (m),Easting (m)\n"), None, ""),
        (lines("{n},{},{},1{n}", "id,posX,posY,height\n"), "1", "aside column(s) 'height'"),
        (lines("{n},{},{}", ",x,y\n"), None, "set aside column(s) 1"),
        (lines('"r{n}" {} {}', '"x" "y"\n'), "r1", ""),
        (lines("{:g},0;{:g},0;a{n}", "Site of 2024\nx;y;name\nm;m;\n") + "Source: us", "a1", "3"),
        (lines("10.7,106.6,{},{}", "lat,lon,x_m,y_m\n"), None, "column(s) 'lat', 'lon'"),
        (lines("{n},{},{}", ",0,1\n"), None, "set aside column(s) 1"),
        (lines("a{n},{}+{}i", "name,place\n"), "a1", "x + iy"),
        (lines("{}+{}i").replace("\n", ",").rstrip(","), None, "x + iy"),
        (lines("{}+{}j", "place\n"), None, "x + iy"),
        (lines("{},{},{n}", "x,y,tilt\nm,m,deg\n"), None, "aside column(s) 'tilt'"),
        (lines("1,2,{},{}", "ue_x,ue_y,ap_x,ap_y\n"), None, "aside column(s) 'ue_x'"),
    ],
)
def test_tables_of_coordinates(cfmimo, text, first_name, note):
    Path("p.csv").write_text(text, encoding="utf-16")
    saved, out = drawn(cfmimo, "--ap-positions p.csv")
    assert_array_equal(saved["ap_positions_m"], APS)
    assert saved.get("ap_names", [None])[0] == first_name and note in out.splitlines()[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines("{},{}", "lon,lat\n"), "'lon' is in deg"),
        (lines("{},{}", "x (km),y (km)\n"), "in km"),
        (lines("{},{}", "x,y\nft,ft\n"), "'ft'"),
        ("x,y\n106.66,10.77\n106.67,10.78\n", "degrees"),
        (lines("{n}0,{},{}"), "--position-columns X,Y"),
        (lines("a,{},{}", "name,x,y\nfirst,,\n"), "row 2 has no coordinates"),
        (lines("a,{},{}", "name,x,y\n") + "last,,", "row 6, column 2"),
        (lines("a,{},{}", "name,x,y\n") + "Total,900,900", "summary"),
        (lines("AP,{},{}", "kind,x,y\n") + "UE,5,5", "both APs and users"),
        ("x,y\n", "no numbers"),
        (lines("{},{},4", "E,N,N antennas\n"), "--position-columns X,Y"),
        (lines("{},{},15") + "300,15", "--position-columns X,Y"),
        (lines("{},{},5", "x,y,z\nkm,km,m\n"), "in km"),
        ("aps:\n- [1, 2]\n- [3, 4]\n", "YAML"),
        ("aps:\n  a:\n    x: 1\n    y: 2\n", "YAML"),
        ((POSITIONS / "17_positions.yml").read_text(), "YAML"),
    ],
)
def test_doubtful_coordinates_are_refused(cfmimo, text, cause):
    Path("p.csv").write_text(text)
    status, _, err = cfmimo("draw --ap-positions p.csv --out d.mat")
    assert status == 1 and cause in err and "p.csv" in err and not Path("d.mat").exists()


@pytest.mark.parametrize(
    ("name", "shown", "flags", "start"),
    [
        ("09a_millimetres.csv", ["3878 to 6657"], "--position-units mm", [5.284, 1.009]),
        ("09b_kilometres.csv", ["0.003 to 0.942"], "--position-units km", [463, 956]),
        ("09c_centred.csv", ["-297 to 238"], "--fit-area", [51, 191]),
        ("09d_degrees.csv", ["48.1 to 48.1018"], "--position-units deg --fit-area", [0, 0]),
        (
            "09e_several_columns.csv",
            ["'floor_y' (1 to 2,", "'NCoord' (40 to 150,"],
            "--position-columns ECoord,NCoord",
            [120.5, 40],
        ),
    ],
)
def test_a_doubtful_file_is_shown_and_then_read_as_told(cfmimo, name, shown, flags, start):
    shutil.copy(POSITIONS / name, "p.csv")
    status, _, err = cfmimo("draw --out d.npz --ap-positions p.csv")
    assert status == 1 and all(each in err for each in [*shown, flags.split()[0]])
    points = drawn(cfmimo, f"--ap-positions p.csv {flags}")[0]["ap_positions_m"]
    assert_allclose(points[0], start, atol=1e-9)
    if "deg" in flags:
        assert_allclose(points[1:], [[0, 200], [300, 0]], rtol=0.01, atol=0.1)


def test_complex_text_is_read_as_from_a_mat_file(cfmimo):
    shutil.copy(POSITIONS / "08_complex_positions.csv", "p.csv")
    savemat("p.mat", {"p": [complex(each) for each in pd.read_csv("p.csv")["0"]]})
    text, mat = (drawn(cfmimo, f"--ap-positions p.{kind}")[0] for kind in ("csv", "mat"))
    assert text["ap_positions_m"].shape == (6, 2)
    assert_array_equal(text["ap_positions_m"], mat["ap_positions_m"])


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("30j\n(40+0j)", ""),
        ("LONGITUDE,LATITUDE\n-7540,4864930\n-7500,4864900", "--position-columns 1,2"),
    ],
)
def test_imaginary_numbers_and_projected_longitudes(cfmimo, text, flags):
    Path("p.csv").write_text(text)
    saved, _ = drawn(cfmimo, f"--ap-positions p.csv --position-units m --fit-area {flags}")
    assert_array_equal(saved["ap_positions_m"], [[0, 30], [40, 0]])


def test_fitting_moves_both_ends_together_and_joins_no_edges(cfmimo):
    np.save("a.npy", (APS - 5e6) * 100)
    np.save("u.npy", (USERS - 5e6) * 100)
    flags = "--ap-positions a.npy --user-positions u.npy --position-units cm --fit-area"
    saved, out = drawn(cfmimo, f"area_side_m=50 {flags}")
    site = cf.Scenario(area_side_m=890, wrap_around=False)
    network = site.draw(ap_positions_m=APS - [100, 200], user_positions_m=USERS - [100, 200])
    assert "890, not 50" in out
    for name in ("beta", "ap_positions_m", "user_positions_m"):
        assert_allclose(saved[name], getattr(network, name), atol=1e-6 * (name != "beta"))


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("Lat,Lng\n-60,179.999\n-59.999,-179.999", ""),
        ("Sites,2nd list\nlon (deg),lat (deg),x,y\n10,60,1,1\n10.002,60.001,2,2", ""),
        ("60,359.999\n60.001,0.001", "--position-columns 2,1"),
        ("a,b\n-100,60\n-99.998,60.001", "--position-columns a,b"),
    ],
)
def test_degrees_anywhere_on_the_globe(cfmimo, text, flags):
    Path("p.csv").write_text(text)
    saved, _ = drawn(cfmimo, f"--ap-positions p.csv --position-units deg --fit-area {flags}")
    # At latitude 60, a degree of longitude is 55,800 m, and one of latitude 111,412 m.
    assert_allclose(saved["ap_positions_m"], [[0, 0], [111.6, 111.412]], rtol=1e-4)


DEGREES = "--position-units deg --fit-area"


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("48.1,11.5\n48.2,11.6", DEGREES, "which column is longitude"),
        ("x,y\n48.1,11.5\n48.2,11.6", DEGREES, "which column is longitude"),
        ("48.1+11.5j\n48.2+11.6j", f"{DEGREES} --position-columns 1", "longitude"),
        ("lat,lon\n48.1,11.5\n48.2,11.6", f"{DEGREES} --position-columns 1,2", "'lat'"),
        ("10.7,106.6\n10.8,106.7", f"{DEGREES} --position-columns 1,2", "106.6 to 106.7"),
        ("lat,lon\n48.1,11.5\n0,0", DEGREES, "km apart"),
        ("lat,lon\n48.1,11.5\n48.2,11.6", "--position-units deg", "--fit-area"),
        ("48.1,11.5\n48.2,11.6", "--fit-area", "--position-units"),
        ("x_m,y_m\n1,2\n3,4", "--position-units km --fit-area", "'x_m'"),
        ("x,y\n1,2", "--fit-area", "one spot"),
        ("x,y\n1,2\n30,40", "--position-columns x,z", "2 'y' (2 to 40,"),
        ("x,y\n1,2\n30,40", "--position-columns x,1", "two different"),
        ("x,y\n1,2\n30,40", "--position-columns x", "two different"),
    ],
)
def test_units_and_columns_are_never_guessed(cfmimo, text, flags, cause):
    Path("p.csv").write_text(text)
    status, _, err = cfmimo(f"draw --ap-positions p.csv --out d.mat {flags}")
    assert status == 1 and cause in err and not Path("d.mat").exists()


@pytest.mark.parametrize(
    "text", [lines("{n}0,{n}5,{},{}", "tile_x,tile_y,p,q\n"), lines("{},{}", "0,1\n")]
)
def test_a_reading_that_has_a_rival_is_warned_of(cfmimo, text):
    Path("p.csv").write_text(text)
    status, _, err = cfmimo("draw --ap-positions p.csv --out d.mat")
    assert status == 0 and "warning" in err


def test_columns_of_arrays_and_of_each_end(cfmimo):
    np.savez("a.npz", east=APS[:, 0], north=APS[:, 1])
    np.save("u.npy", np.c_[np.ones((2, 3)), USERS])
    assert "east (4), north (4)" in cfmimo("draw --ap-positions a.npz --out d.mat")[2]
    columns = "--position-columns east,north --position-columns 4,5"
    saved, _ = drawn(cfmimo, f"--ap-positions a.npz --user-positions u.npy {columns}")
    assert_array_equal(saved["ap_positions_m"], APS)
    assert_array_equal(saved["user_positions_m"], USERS)


def test_arrays_and_sheets_of_coordinates(cfmimo):
    np.save("a.npy", np.c_[APS, np.full(4, np.nan)].T)
    np.save("u.npy", USERS)
    savemat("w.mat", {"APpositions": APS @ [1, 1j], "UEpositions": USERS @ [1, 1j], "L": 4})
    with pd.ExcelWriter("w.xlsx") as book:
        for sheet, points in (("a", APS), ("u", USERS)):
            pd.DataFrame(points, columns=["x", "y"]).to_excel(book, sheet_name=sheet, index=False)
    assert "--ap-variable" in cfmimo("draw --ap-positions w.xlsx --out d.mat")[2]
    sheets = "w.xlsx --ap-variable a --user-variable u"
    for aps, users in (("a.npy", "u.npy"), ("w.mat", "w.mat"), ("w.xlsx", sheets)):
        saved, _ = drawn(cfmimo, f"--ap-positions {aps} --user-positions {users}")
        assert_array_equal(saved["ap_positions_m"], APS)
        assert_array_equal(saved["user_positions_m"], USERS)


@pytest.mark.parametrize("kind", ["csv", "mat", "npz"])
@pytest.mark.parametrize("users", [["北京", "a,b"], ["7", "9"], ["x", "y"], ["time", "lat"]])
def test_awkward_names_do_not_spoil_the_way_back(cfmimo, kind, users):
    for file, points, names in (("a", APS, ["pilot", "# 2", "=1", "%"]), ("u", USERS, users)):
        pd.DataFrame(points, columns=["x", "y"]).assign(name=names).to_csv(file, index=False)
    status, out, err = cfmimo(f"draw --ap-positions a --user-positions u --out d.{kind}")
    assert status == 0, err
    result = solved(cfmimo, out)
    network = cf.Scenario().draw(ap_positions_m=APS, user_positions_m=USERS)
    assert_allclose(result["rates"], cf.solve(network).rates, rtol=1e-9)
    assert kind != "csv" or result["users"] == users


def test_it_says_what_a_real_site_and_a_file_would_lose(cfmimo):
    np.save("a.npy", APS[:1])
    np.save("u.npy", USERS)
    both = "--ap-positions a.npy --user-positions u.npy"
    assert "shortens 2 of the 2 links. For a real site, give wrap" in drawn(cfmimo, both)[1]
    assert "wrap_around" not in drawn(cfmimo, f"wrap_around=false {both}")[1]
    assert "cannot carry serving sets" in cfmimo("draw serving_aps=2 --drops 3 --out d.csv")[2]
    assert "d_2.csv" in cfmimo("draw --drops 2 --out d.csv")[2]
    np.save("a.npy", [106.65912, 10.77231])
    assert "could be degrees" in cfmimo(f"draw {both} --out d.mat")[2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ap-positions p.csv --out p.csv", "never overwritten"),
        ("--fit-area --out d.mat", "--ap-positions"),
        ("--out d.txt", "must end in"),
        ("--drops 0 --out d.mat", "--drops"),
        ("--drops 1000 --out d.csv", "a file a drop"),
        ("--drops 1000000000 --out d.mat", "fewer drops"),
        ("num_aps=3000000 decorrelation_m=50 --out d.mat", "memory"),
    ],
)
def test_bad_requests_write_nothing(cfmimo, flags, cause):
    Path("p.csv").write_text(text := lines("{},{}"))
    status, _, err = cfmimo(f"draw {flags}")
    assert status == 1 and cause in err
    assert [path.read_text() for path in Path().iterdir()] == [text]


@pytest.mark.parametrize("name", ["d.mat", "d.npz", "d.csv"])
def test_a_files_settings_apply_unless_given(cfmimo, name):
    words = " ".join(f"{field}={value}" for field, value in CHANGED.items())
    cfmimo(f"draw num_aps=5 num_users=3 {words} --seed 4 --out {name}")
    drop = cf.Scenario(num_aps=5, num_users=3, **CHANGED).draw(4)
    options = {"pilot_variable": "pilot"} if name == "d.csv" else {}
    network = cf.load_network(name, **options)
    for field in ("pilot_length", "coherence_length", "data_snr", "pilot_snr", "antennas"):
        assert getattr(network, field) == pytest.approx(getattr(drop, field), rel=1e-12)
    given = cf.load_network(name, antennas=1, noise_dbm=-90, **options)
    assert (given.antennas, given.pilot_length, given.data_snr) == pytest.approx((1, 2, 30e9))
    status, out, err = cfmimo(f"solve {name} --json" + " --pilot-variable pilot" * bool(options))
    assert status == 0 and "applied the file's own settings" in err and "warning" not in err
    assert_allclose(json.loads(out)["net_rates"], cf.solve(drop).net_rates, rtol=1e-6)
