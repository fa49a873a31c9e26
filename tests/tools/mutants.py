"""Plant scientific errors one at a time in a scratch copy, and see who notices: `make mutants`.

The unit tests and the notebooks under nbval must each catch every one. Arguments pick mutants
by a part of their name.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
TIME_LIMIT_S = 1800


class Mutant(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str

    def applied_to(self, source):
        if source.count(self.right) != 1:
            raise ValueError(f"'{self.name}' no longer applies: update it for {self.file}")
        mutated = source.replace(self.right, self.wrong)
        compile(mutated, self.file, "exec")  # a syntax error would be caught for the wrong reason
        return mutated


# fmt: off
MUTANTS = [
    Mutant("contamination dropped", "model/sinr.py",
           "contamination=coherent *", "contamination=0 * coherent *"),
    Mutant("beamforming uncertainty dropped", "model/sinr.py",
           "rho * (noise_by_ap @ sources)",
           "rho * (noise_by_ap @ sources) * (1 - np.eye(beta.shape[1]))"),
    Mutant("tau missing from the estimate", "model/stack.py",
           "first.pilot_length * first.pilot_snr", "first.pilot_snr"),
    Mutant("metres for kilometres", "model/propagation.py", "m_per_km = 1000.0", "m_per_km = 1.0"),
    Mutant("no wrap-around", "model/propagation.py",
           "np.minimum(offset, torus_side_m - offset)", "offset"),
    Mutant("noise figure left in dB", "model/propagation.py",
           "float(from_db(noise_figure_db))", "noise_figure_db"),
    Mutant("smallest eigenvector", "model/filters.py", "[1][:, -1]", "[1][:, 0]"),
    Mutant("wrong sign in the cross gradient", "model/sinr.py",
           "[..., None, :] @ self.coupling)",
           "[..., None, :] @ (self.coupling * (2 * np.eye(weights.shape[-1]) - 1)))"),
    Mutant("Armijo's inequality reversed", "solvers/gradient_projection.py",
           "value - objective >= SUFFICIENT_RISE", "value - objective <= SUFFICIENT_RISE"),
    Mutant("stopping rule's sign", "solvers/gradient_projection.py",
           "if self.signed else small", "if True else small"),
    Mutant("half missing from the net rate", "model/rates.py",
           "(1 - tau / tau_c) / 2", "1 - tau / tau_c"),
    Mutant("wrong Jain's index", "study/metrics.py",
           "(values**2).sum(axis=-1)", "values.sum(axis=-1)"),
    Mutant("pilot overlap not squared", "model/pilots.py",
           "np.abs(pilots.conj().T @ pilots) ** 2", "np.abs(pilots.conj().T @ pilots)"),
    Mutant("shadowing as an amplitude", "model/scenario.py",
           "self.path_gain_db(distance_m) + shadowing_db",
           "self.path_gain_db(distance_m) + shadowing_db / 2"),
    Mutant("antennas missing from the filters", "model/closed_form.py",
           "stack.antennas * stack.data_snr", "stack.data_snr"),
    Mutant("contamination missing from the price", "model/closed_form.py",
           "outputs * outputs", "outputs * 0"),
]
# fmt: on


def first_failure(copy, arguments):
    """The first test that fails in `copy`, or None. Any other trouble is an error."""
    environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-m", "pytest", "-qx", "-rf", "-p", "no:cacheprovider", *arguments]
    run = subprocess.run(
        command, cwd=copy, env=environment, capture_output=True, text=True, timeout=TIME_LIMIT_S
    )
    failed = re.search(r"^FAILED (\S+( \d+)?)", run.stdout, re.MULTILINE)
    if run.returncode != (1 if failed else 0):
        raise RuntimeError(f"pytest could not run:\n{run.stdout[-2000:]}{run.stderr[-2000:]}")
    return failed and failed[1].split("/")[-1].split("[")[0]


def main(words):
    chosen = [each for each in MUTANTS if not words or any(word in each.name for word in words)]
    if not chosen:
        raise ValueError(f"no mutant's name contains any of {words}")
    for mutant in chosen:  # fail now, not after ten minutes
        mutant.applied_to((ROOT / "cfmimo_lite" / mutant.file).read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "copy")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "_build", "__pycache__"))
        notebooks = [*sorted(copy.glob("notebooks/*.ipynb")), *copy.glob("book/*.ipynb")]
        nets = (
            # The test that each mutant applies would fail on every one of them.
            ["-m", "not slow and not browser", "--ignore", "tests/test_mutants.py"],
            ["--nbval", "--nbval-current-env", *map(str, notebooks)],
        )
        if failures := [test for net in nets if (test := first_failure(copy, net))]:
            raise RuntimeError(f"{failures[0]} fails with no mutant, so a catch would mean nothing")
        survivors = 0
        print("| Error | Unit tests | Notebooks |\n|:--|:--|:--|", flush=True)
        for mutant in chosen:
            path = copy / "cfmimo_lite" / mutant.file
            source = path.read_text(encoding="utf-8")
            path.write_text(mutant.applied_to(source), encoding="utf-8")
            catches = [first_failure(copy, net) for net in nets]
            path.write_text(source, encoding="utf-8")
            survivors += not all(catches)
            cells = " | ".join(f"caught by {test}" if test else "MISSED" for test in catches)
            print(f"| {mutant.name} | {cells} |", flush=True)
    print(f"{len(chosen) - survivors} of {len(chosen)} errors were caught by both nets.")
    return 1 if survivors else 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except (ValueError, RuntimeError, subprocess.TimeoutExpired) as error:
        sys.exit(f"error: {error}")
