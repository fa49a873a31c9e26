"""A doubtful file is never solved in silence, and the right options give the right numbers."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from networks import DATA
from numpy.testing import assert_allclose
from scipy.io import loadmat, savemat

import cfmimo_lite as cf
from cfmimo_lite.app.commands.arguments import parse_arguments
from cfmimo_lite.app.commands.parameters import gather
from cfmimo_lite.app.commands.status import with_flags
from cfmimo_lite.app.loading import EXAMPLE_FILE, read_survey
from cfmimo_lite.app.publishing.chapters import find_chapter

FILES = DATA / "files"
RANDOM = np.random.default_rng(0)
DB = RANDOM.integers(-104, -60, (8, 30)).astype(float)
HEARD = (RANDOM.random(DB.shape) < 0.4) | (np.arange(8) == 0)[:, None]
HEARD[7] = False
GAINS, SPARSE = 10 ** (DB / 10), 10 ** (DB / 10) * HEARD
ROWS = np.arange(30)
PLACES = {"LONGITUDE": -7541.3 + 9 * ROWS, "LATITUDE": 4864920.7 - ROWS, "FLOOR": ROWS % 3}
PLACES |= {"BUILDINGID": 1, "USERID": ROWS % 4, "TIMESTAMP": 1371713733 + 60 * ROWS}


def survey_table(gains, **others):
    return pd.DataFrame(gains.T).add_prefix("WAP00").assign(**others)


def saved(folder, name, data):
    path = folder / name
    if isinstance(data, dict):
        savemat(path, data)
    elif isinstance(data, pd.DataFrame):
        data.to_csv(path, index=False)
    elif name.endswith(".npy"):
        np.save(path, data)
    else:
        np.savetxt(path, data, delimiter=",", fmt="%.12g")
    return path


def complaint(path, options):
    try:
        return " ".join(read_survey(path, **options).doubts)
    except ValueError as error:
        return f"stop: {error}"


def long_table():
    aps, users = np.indices(DB.shape).reshape(2, -1)
    return np.c_[aps, users, DB.ravel()]


# The file, the options first tried, whether it must stop, and the gains times the data SNR.
RHO = cf.Network(GAINS, ROWS % 10).data_snr
DEGREES = {"a": -46.6 + ROWS / 1e3, "b": -73.5 - ROWS / 1e3}
SENSORS = {"mag_x": -41 + np.sin(ROWS), "temperature": 21 + np.cos(ROWS)}
ADDRESSES = [f"a4:2b:b0:11:2c:{at:02x}" for at in range(8)]
FLOORS = np.where(HEARD, DB, np.where(ROWS % 2, -115, -200))
DOUBTFUL = {
    "addresses.csv": (pd.DataFrame(DB.T, None, ADDRESSES), {}, False, GAINS * RHO),
    "gateways.csv": (pd.DataFrame(DB.T).add_prefix("gw"), {}, False, GAINS * RHO),
    "sensors.csv": (survey_table(DB, **SENSORS), {}, True, GAINS * RHO),
    "noise.csv": (pd.DataFrame(DB).add_prefix("UE").assign(noise=-94), {}, False, GAINS * RHO),
    "two_floors.csv": (FLOORS, {}, False, SPARSE * RHO),
    "moduli.mat": ({"H_abs": GAINS**0.5}, {}, False, GAINS * RHO),
    "floor.csv": (np.where(HEARD, DB, -105), {}, False, SPARSE * RHO),
    "raised_floor.csv": (np.where(HEARD, DB, -100.5), {}, False, SPARSE * RHO),
    "far_floor.npy": (np.where(HEARD, DB, -200).astype("f4"), {}, False, SPARSE * RHO),
    "epsilon.npy": (np.where(HEARD, GAINS, 1e-20), {}, False, SPARSE * RHO),
    "zeros.csv": (np.where(HEARD, DB, 0), {}, False, SPARSE * RHO),
    "top.csv": (np.where(HEARD, DB, 100), {}, True, SPARSE * RHO),
    "top_db.csv": (np.where(HEARD, DB, 100), {"units": "db"}, True, SPARSE * RHO),
    "two.csv": (np.where(HEARD, DB, np.where(ROWS % 2, 100, -200)), {}, True, SPARSE * RHO),
    "infinite.csv": (np.where(HEARD, DB, np.inf), {}, True, SPARSE * RHO),
    "minus_one.npy": (np.where(HEARD, GAINS, -1), {}, True, SPARSE * RHO),
    "positive.csv": (-DB, {}, True, GAINS * RHO),
    "positive_db.csv": (-DB, {"units": "db"}, True, GAINS * RHO),
    "positive_linear.csv": (-DB, {"units": "linear"}, True, GAINS * RHO),
    "positive_zeros.csv": (np.where(HEARD, -DB, 0), {}, True, SPARSE * RHO),
    "positive_999.csv": (np.where(HEARD, -DB, 999), {}, True, SPARSE * RHO),
    "negative.csv": (DB, {"units": "loss-db"}, True, GAINS * RHO),
    "named.mat": ({"rssi_dBm": DB + 20}, {}, False, GAINS * RHO),
    "survey_rssi.csv": (DB + 20, {}, False, GAINS * RHO),
    "over.mat": ({"gainOverNoisedB": DB + 30}, {}, False, GAINS * 200e3),
    "strong.npy": (DB + 55, {}, False, GAINS * 200 * 10**5.5),
    "ratio.mat": ({"SNR_dB": DB + 90}, {}, True, GAINS * 1e9),
    "complex.npy": (GAINS**0.5 * np.exp(1j * DB), {}, True, GAINS * RHO),
    "signed.npy": (GAINS**0.5 * (-1) ** ROWS, {}, True, GAINS * RHO),
    "squared.npy": (GAINS / 1e3, {"units": "amplitude"}, False, GAINS * RHO / 1e3),
    "stack.npy": (np.dstack([GAINS, GAINS / 2]), {}, False, GAINS * RHO),
    "swapped.csv": (survey_table(DB), {}, False, GAINS * RHO),
    "campus.csv": (survey_table(np.where(HEARD, DB, 100), **PLACES), {}, True, SPARSE * RHO),
    "degrees.csv": (survey_table(DB, **DEGREES), {"users_in_rows": True}, True, GAINS * RHO),
    "walk.csv": (survey_table(-DB, x=80 + ROWS, y=95.5), {}, True, GAINS * RHO),
    "some.csv": (survey_table(DB, **PLACES), {"skip_columns": "FLOOR"}, True, GAINS * RHO),
    "bare.csv": (np.c_[GAINS.T, 3.5 * ROWS, 1.6e9 + ROWS], {}, True, GAINS * RHO),
    "numbered.csv": (pd.DataFrame(np.c_[DB.T, 1.5 * ROWS, 9.5 + ROWS]), {}, True, GAINS * RHO),
    "few_aps.csv": (np.c_[DB[:2].T, 40.5 + ROWS, 90.5 - ROWS], {}, True, GAINS[:2] * RHO),
    "bare_degrees.csv": (np.c_[-DB.T, *DEGREES.values()], {}, True, GAINS * RHO),
    "top_rows.csv": (np.r_[[3.5 * ROWS, 90.5 - ROWS], DB], {}, True, GAINS * RHO),
    "long.csv": (long_table(), {"units": "db"}, None, GAINS * RHO),
    "long_loss.csv": (long_table() * [1, 1, -1] + [100, 200, 0], {}, None, GAINS * RHO),
    "long.npy": (long_table(), {}, None, GAINS * RHO),
}


BY_USER, LOSS, OVER = {"users_in_rows": True}, {"units": "loss-db"}, {"over_noise": True}
DBM = {"units": "dbm", "sent_dbm": 20}
RIGHT = {
    "addresses.csv gateways.csv swapped.csv": BY_USER,
    "sensors.csv degrees.csv bare.csv numbered.csv": BY_USER | {"skip_columns": "9:10"},
    "noise.csv": {"skip_columns": "noise"},
    "two_floors.csv": {"unheard": "-115,-200"},
    "moduli.mat complex.npy signed.npy": {"units": "amplitude"},
    "floor.csv": {"unheard": -105},
    "raised_floor.csv": {"unheard": -100.5},
    "far_floor.npy": {"unheard": -200},
    "epsilon.npy": {"unheard": 1e-20},
    "zeros.csv": {"unheard": 0},
    "top.csv top_db.csv": {"unheard": 100},
    "two.csv": {"unheard": "100,-200"},
    "infinite.csv": {"unheard": "inf"},
    "minus_one.npy": {"unheard": -1},
    "positive.csv positive_db.csv positive_linear.csv": LOSS,
    "positive_zeros.csv": LOSS | {"unheard": 0},
    "positive_999.csv": LOSS | {"unheard": 999},
    "negative.csv": {"units": "db"},
    "named.mat survey_rssi.csv": DBM,
    "over.mat strong.npy": OVER,
    "ratio.mat": OVER | {"units": "db", "data_power_mw": 1, "pilot_power_mw": 1},
    "squared.npy": {"units": "linear"},
    "stack.npy": {"axes": "ap,user,drop"},
    "campus.csv": BY_USER | {"columns": "WAP*", "unheard": 100},
    "some.csv": BY_USER | {"skip_columns": "9:end"},
    "walk.csv bare_degrees.csv": BY_USER | LOSS | {"skip_columns": "9:10"},
    "few_aps.csv": BY_USER | {"columns": "1:2"},
    "top_rows.csv": {"skip_rows": 2},
    "long.csv long.npy": {"links": "1,2,3"},
    "long_loss.csv": LOSS | {"links": "1,2,3"},
}
RIGHT = {name: options for names, options in RIGHT.items() for name in names.split()}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubtful_file_is_not_silent_until_its_options_are_right(tmp_path, name):
    data, options, stops, snr = DOUBTFUL[name]
    path = saved(tmp_path, name, data)
    message = complaint(path, options)
    assert message and stops in (None, message.startswith("stop")), message
    options = options | RIGHT[name]
    assert not complaint(path, options)
    network = read_survey(path, **options).networks[0]
    assert_allclose(network.beta * network.data_snr, snr, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "said", "flags", "reference"),
    [
        ("02_pathloss_positive.csv", "--units loss-db", "", "00_reference.csv"),
        ("03a_floor_minus100.csv", "--unheard -100", "", "03_reference.csv"),
        ("03b_plus100.csv", "--unheard 100", "", "03_reference.csv"),
        ("04a_survey_numbered_header.csv", "--skip-columns timestamp,x,y", "--users-in-rows", ""),
        ("04b_survey_lonlat.csv", "--skip-columns longitude,latitude", "--users-in-rows", ""),
        ("05a_drops_first.npy", "--axes drop,ap,user", "", "05_reference.npy"),
        ("15_rssi_dbm.csv", "--units dbm", "--sent-dbm 20", ""),
    ],
)
def test_the_command_names_the_flag(cfmimo, name, said, flags, reference):
    assert said.split()[0] in cfmimo("solve", FILES / name)[2]
    status, output, errors = cfmimo(f"solve --json {said} {flags}", FILES / name)
    assert status == 0 and "warning" not in errors
    expected = json.loads(cfmimo("solve --json", FILES / (reference or "00_reference.csv"))[1])
    assert_allclose(json.loads(output)["rates"], expected["rates"], rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "flags", "status", "said"),
    [
        ("02_pathloss_positive.csv", "--units db", 1, "loss-db"),
        ("08_complex.npy", "", 1, "--units amplitude"),
        ("10_blocked_user.npy", "", 1, "--skip-unheard-users"),
        ("11_over_noise.mat", "", 0, "--over-noise"),
        ("12_radio_map.npy", "", 0, "--axes LIST"),
        ("05a_drops_first.npy", "", 0, "4 x 3"),
        ("03a_floor_minus100.csv", "", 0, "warning: -100"),
        ("03b_plus100.csv", "", 1, "--unheard VALUE"),
        ("13_ap_positions.csv", "--units linear", 1, "cfmimo draw --ap-positions FILE"),
        ("15_rssi_dbm.csv", "--units dbm", 1, "--sent-dbm"),
        ("00_reference.csv", "--sent-dbm 20", 1, "--units dbm"),
        ("00_reference.csv", "--axes drop,ap,user", 1, "4 x 3"),
        ("00_reference.csv", "--axes ap,drop", 1, "must include ap and user"),
        ("00_reference.csv", "--axes ap,user --users-in-rows", 1, "puts APs first"),
        ("00_reference.csv", "--unheard none", 1, "one or more numbers"),
    ],
)
def test_the_command_says_why(cfmimo, name, flags, status, said):
    found, _, errors = cfmimo(f"solve {flags}", FILES / name)
    assert found == status and said in errors


def test_the_command_gives_the_known_answers(cfmimo):
    def solved(flags, name):
        status, output, errors = cfmimo(f"solve --json {flags}", FILES / name)
        assert status == 0, errors
        return json.loads(output), errors

    result, _ = solved("--unheard -100", "03a_floor_minus100.csv")
    assert result["sum_rate"] == pytest.approx(3.584736, abs=1e-6)
    assert solved("--noise-dbm -9.4e1", "00_reference.csv") == solved(
        "--noise-dbm=-94", "00_reference.csv"
    )
    gains = np.load(FILES / "10_blocked_user.npy")
    heard = np.flatnonzero(gains.any(axis=0))
    (blocked,) = np.flatnonzero(~gains.any(axis=0))
    result, errors = solved("--skip-unheard-users", "10_blocked_user.npy")
    assert f"left out user {blocked}" in errors
    assert_allclose(result["rates"], cf.solve(cf.Network(gains[:, heard], heard)).rates)


@pytest.mark.parametrize(
    ("name", "data", "options", "said"),
    [
        ("a.mat", {"distances": -DB}, LOSS, "says distance"),
        ("parts.npy", np.dstack([GAINS, -GAINS]) * 1e3, {"units": "amplitude"}, "imaginary"),
        ("a.csv", survey_table(DB, **PLACES), {}, "'FLOOR' (0 to 2, 3 distinct)"),
        ("a.csv", survey_table(DB, **DEGREES), {"columns": "1-10"}, "'a', 'b' are unlike"),
        ("a.csv", np.c_[-DB.T, 70 + ROWS], LOSS, "column(s) 9 are unlike"),
        ("a.csv", np.c_[0.5 - DB.T, 70 + ROWS % 7], LOSS, "column(s) 9 are unlike"),
        ("km.csv", pd.DataFrame({"x": [0.1, 0.8], "y": [0.2, 0.3]}), {}, "stop: "),
        ("a.npy", np.linspace(-120, -80, 3420)[:, None], {}, "3,420 AP(s) by 1 user(s)"),
        ("a.csv", pd.DataFrame({"s": [*"aabb"], "p": -90.5, "q": -80.5}), {}, "labels repeat"),
    ],
)
def test_the_message_names_the_likely_cause(tmp_path, name, data, options, said):
    assert said in complaint(saved(tmp_path, name, data), options)


def test_axes_join_and_average(tmp_path):
    samples, radio_map = np.load(FILES / "08_complex.npy"), np.load(FILES / "12_radio_map.npy")
    network = cf.load_network(FILES / "08_complex.npy", units="amplitude", axes="ap,user,mean")
    assert_allclose(network.beta, (samples * samples.conj()).real.mean(axis=2))
    network = cf.load_network(FILES / "12_radio_map.npy", axes="ap,user,user")
    assert_allclose(network.beta, radio_map.reshape(4, 30))
    # Batch, receiver, antenna, transmitter, antenna and subcarrier, as a ray tracer gives them.
    channel = 1e-5 * RANDOM.normal(size=(2, 3, 1, 4, 2, 5, 2)) @ [1, 1j]
    path = saved(tmp_path, "h.npy", channel)
    assert "2 x 3 x 1 x 4 x 2 x 5" in complaint(path, {"units": "amplitude"})
    second = cf.load_network(path, units="amplitude", axes="drop,user,mean,ap,mean,mean", drop=1)
    assert second.beta[3, 2] == pytest.approx(np.mean(abs(channel[1, 2, :, 3]) ** 2), abs=0)


def test_clean_files_draw_no_doubt(tmp_path, cfmimo):
    assert not complaint(EXAMPLE_FILE, {})
    for path in FILES.parent.glob("network_*.mat"):
        options = {"units": "db", "over_noise": True, "variable": "gainOverNoisedB"}
        options |= {"pilot_variable": "pilotIndex", "data_power_mw": 100}
        options["pilot_length"] = loadmat(path)["tau_p"].item()
        assert not complaint(path, options)
    sizes = [(1, 1), (2, 3), (4, 3), (3, 12), (16, 6), (60, 2), (40, 20)]
    for seed, (aps, users) in enumerate(sizes * 3):
        beta = cf.Scenario(aps, users, area_side_m=(60, 1000, 2000)[seed % 3]).draw(seed).beta
        for data in (beta, np.round(10 * np.log10(beta))):
            assert not complaint(saved(tmp_path, "a.npy", data), {})
    # A receiver's floor, in a file that marks unheard links.
    assert not complaint(saved(tmp_path, "a.csv", np.where(HEARD, DB.clip(-97), -np.inf)), {})
    for names in ("xyz", ["floor", "room", "door"], ["Max", "Lon", "Tim"]):
        assert not complaint(saved(tmp_path, "a.csv", pd.DataFrame(DB[:, :3], None, [*names])), {})
    assert not complaint(saved(tmp_path, "a.mat", {"PL": DB}), {})
    for names in (["UE1", "UE2", "UE3", "drone"], ADDRESSES[:4]):
        frame = pd.DataFrame(DB[:, :4], [f"AP{at}" for at in range(8)], names)
        frame.to_csv(tmp_path / "a.csv")
        assert not complaint(tmp_path / "a.csv", {})
    cfmimo("draw num_aps=5 num_users=3 --drops 2 --out drawn.npz")
    assert not complaint(tmp_path / "drawn.npz", {})


def test_an_explicit_option_settles_its_doubt(tmp_path):
    for name, options in (
        ("floor.csv", {"unheard": "-inf"}),
        ("survey_rssi.csv", {"units": "db"}),
        ("swapped.csv", {"axes": "ap,user"}),
    ):
        assert not complaint(saved(tmp_path, name, DOUBTFUL[name][0]), options)
    scaled = {"units": "db", "noise_dbm": 0}
    assert not complaint(saved(tmp_path, "scaled.npy", DB + 94), scaled)


def test_each_drop_leaves_out_its_own_unheard_users(tmp_path, cfmimo):
    stack = np.dstack([GAINS[:, :4]] * 2)
    stack[:, 0] = stack[:, 2, 1] = 0
    np.save(tmp_path / "a.npy", stack)
    line = "solve a.npy --axes ap,user,drop --skip-unheard-users --json --pilots 0,1,0,1"
    _, output, errors = cfmimo(f"{line} --weights 9,1,2,3 --out r.csv")
    assert "left out users 0, 2 (in drop 1)" in errors
    result = json.loads(output)
    assert result["users"] == ["1", "2", "3"] and result["pilots"] == [[1, 0, 1], [1, None, 1]]
    first = cf.solve(cf.Network(GAINS[:, 1:4], [1, 0, 1]), weights=[1, 2, 3]).rates
    second = cf.solve(cf.Network(GAINS[:, [1, 3]], [1, 1]), weights=[1, 3]).rates
    assert_allclose(np.array(result["rates"], float), [first, np.insert(second, 1, np.nan)])
    table = pd.read_csv(tmp_path / "r.csv")
    assert table["user"].tolist() == [1, 2, 3, 1, 3]
    assert_allclose(table["rate"], [*first, *second])
    assert "the file's 4 users" in cfmimo(f"{line} --weights 1,2,3")[2]


def test_one_of_a_kind_is_singular(tmp_path):
    assert read_survey(saved(tmp_path, "a.npy", DB[:1, :1])).notes[0].startswith("1 AP x 1 user,")


def test_chapter_8_takes_read_options_by_name_and_as_flags():
    line = "run 8 unheard=-100,-200 columns=*RSSI,2:4 --out o read_options={drop:\\ 1} antennas=2 "
    words = shlex.split(line + with_flags("`skip_columns=x (m)` `over_noise=True` `antennas=4`"))
    assert gather(find_chapter("8").defaults, None, parse_arguments(words).set) == {
        "read_options": {"drop": 1, "unheard": "-100,-200", "columns": "*RSSI,2:4"}
        | {"skip_columns": "x (m)", "over_noise": True, "antennas": 4},
        "scenario_options": {"antennas": 2},
    }


@pytest.mark.parametrize("cells", [3, 20_000])
def test_a_placeholder_is_noticed_among_a_million_gains(cells, tmp_path):
    gains_db = np.random.default_rng(0).uniform(-130, -70, 10**6)
    gains_db[np.arange(cells) * 37] = -200
    np.save(path := tmp_path / "gains.npy", gains_db.reshape(2000, 500))
    with pytest.warns(UserWarning, match=f"-200.* fills {cells:,} of 1,000,000 cells"):
        cf.load_network(path)


SMOOTH = np.random.default_rng(1).uniform(-120, -80, (5, 8))
LINKS = "ap,user,gain\n{0},a,-90\n{0},b,-95\n{1},a,-99\n{1},b,-85\n"
SIGNED_PAIRS = np.dstack([10 ** (SMOOTH / 20), -(10 ** (SMOOTH / 21))])
# Each would be solved in silence without the one rule that its message names.
ONE_RULE = {
    "imaginary": (SIGNED_PAIRS, {"units": "amplitude", "axes": "ap,user,mean"}),
    "by 1 user": (SMOOTH[:, :2], {"skip_columns": "1"}),
    "by 300 user": (np.linspace(-120, -80, 600).reshape(2, 300), {}),
    "about 0 dB": (np.where(np.eye(5, 8) * (np.arange(8) < 3), -1, SMOOTH), {}),
    "below -300 dB": (np.linspace(-330, -80, 40).reshape(5, 8), {}),
    "0 dB or more": (np.where(SMOOTH.max() == SMOOTH, 2.3, SMOOTH), {"units": "db"}),
    "barely change": (SMOOTH[:, :2] / 2000 - [34.6, 58.4], {}),
    "unlike the rest": (np.c_[SMOOTH, SMOOTH[:, 0] / 20], {}),
    "look like pilots": ({"g": SMOOTH, "k": np.arange(8) % 3}, {}),
    "places or times": ("x,y\n80,95\n110,102\n90,120\n", {"units": "loss-db"}),
    "columns repeat": (
        "1,1,-90.5\n1,2,-95\n2,3,-99\n3,1,-85\n",
        {"units": "db", "over_noise": True},
    ),
    "undecodable character,": (LINKS.format("A\ufffd", "B"), {}),
    "invisible": (LINKS.format("A\u200e", "A"), {}),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("message", ONE_RULE)
def test_a_fault_that_only_one_rule_catches(tmp_path, message):
    contents, options = ONE_RULE[message]
    if isinstance(contents, str):
        (path := tmp_path / "a.csv").write_text(contents, encoding="utf-8")
    else:
        path = saved(tmp_path, "a.mat" if isinstance(contents, dict) else "a.npy", contents)
    with pytest.raises((UserWarning, ValueError), match=message):
        cf.load_network(path, **options)
