"""Runs terrace-compare as a user would, and checks what it reports.

scenarios.py SCENARIO TERRACE_COMPARE SUBJECT
"""
import csv
import json
import os
import re
import subprocess
import sys
import tempfile
from html.parser import HTMLParser
from typing import Any, Callable, Optional
from xml.etree import ElementTree

Record = dict[str, Any]
SCENARIO, COMMAND, SUBJECT = sys.argv[1:]
RANKS = "2"
SMALL = ["--dim", "2", "--cells", "32"]
JACOBI = "-pc_type jacobi"


def run(*arguments: str, status: int = 0) -> str:
    done = subprocess.run([COMMAND, *arguments], text=True, errors="replace",
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    print(done.stdout)
    assert done.returncode == status, done.returncode
    return done.stdout


def measure(*arguments: str, status: int = 0) -> tuple[str, list[Record]]:
    """The output, and the cases with their solvers by name."""
    output = run("--json", "out.json", "--repeats", "0", "--cutoff", "0",
                 *arguments, status=status)
    with open("out.json", encoding="utf-8") as file:
        cases: list[Record] = json.load(file)["cases"]
    for case in cases:
        case["by"] = {row["solver"]: row for row in case["solvers"]}
    return output, cases


def check_solved(row: Record, most_iterations: int) -> None:
    assert row["status"] == "ok", row
    assert 0 < row["residual"] <= 1e-8, row
    assert 0 < row["iterations"] <= most_iterations, row
    assert row["total_seconds"] > 0, row


class Page(HTMLParser):
    def __init__(self, path: str) -> None:
        super().__init__()
        self.tags: set[str] = set()
        self.charts: list[str] = []
        self.text = ""
        with open(path, encoding="utf-8") as file:
            self.feed(file.read())

    def handle_starttag(self, tag: str,
                        attrs: list[tuple[str, Optional[str]]]) -> None:
        self.tags.add(tag)
        assert not {"src", "href"} & dict(attrs).keys(), "not self-contained"
        if tag == "svg":
            self.charts.append(str(dict(attrs)["aria-label"]))

    def handle_data(self, data: str) -> None:
        self.text += data


def sweep() -> None:
    """Sizes by ranks, and every report."""
    odd_name = '+<i>"x",\\'
    _, cases = measure(
        "poisson", "--dim", "2", "--cells", "16,32", "-np", f"1,{RANKS}",
        "--solvers", "terrace,terrace-richardson,pcmg*", "--repeats", "3",
        "--steps", "2", "--add", f"{odd_name}={JACOBI}",
        "--csv", "out.csv", "--html", "out.html", "--svg", "out.svg")
    assert [(case["grid"], case["ranks"]) for case in cases] == [
        (grid, ranks) for grid in ("17x17", "33x33")
        for ranks in (1, int(RANKS))]
    for case in cases:
        rows = case["solvers"]
        totals = [row["total_seconds"] for row in rows]
        assert len(rows) == 6 and totals == sorted(totals)
        best = min(row["total_seconds"] for row in rows
                   if "terrace" not in row["solver"])
        for row in rows:
            check_solved(row, 150 if row["solver"] == odd_name else 10)
            assert abs(row["speed_up"] * row["total_seconds"] / best - 1) < 1e-6
            assert row["step_seconds"] > row["refresh_seconds"] > 0
        assert case["by"]["terrace"]["warm_runs"] == 3

    with open("out.csv", encoding="utf-8", newline="") as file:
        lines = list(csv.DictReader(file))
    rows = [row for case in cases for row in case["solvers"]]
    assert [float(line["total_seconds"]) for line in lines] == [
        row["total_seconds"] for row in rows]
    assert "'" + odd_name in [line["solver"] for line in lines]

    page = Page("out.html")
    assert odd_name in page.text and not {"i", "script"} & page.tags
    for title in ("against iteration", "against time", "Set-up and solve",
                  "The solution"):
        assert sum(title in chart for chart in page.charts) == 4, title
    assert any("against size" in chart for chart in page.charts)
    assert odd_name in "".join(ElementTree.parse("out.svg").getroot().itertext())


def failures() -> None:
    """Each way to fail gets its row, and the others go on."""
    output, (case,) = measure(
        "poisson", *SMALL, "--solvers", "pfmg,lu",
        "--add", "absent=-pc_type nonesuch",
        "--add", "wrong=-pc_type fieldsplit",
        "--add", f"short={JACOBI} -ksp_max_it 3",
        "--add", f"liar={JACOBI} -ksp_rtol 1e-3",
        "--add", "loser=-pc_type terrace -ksp_max_it 1",
        "--add", f"last={JACOBI} -pc_jacobi_typo 1")
    assert "last did not use -pc_jacobi_typo." in output
    by = case["by"]
    assert by.pop("pfmg")["status"] in ("refused", "missing")
    assert {name: row["status"] for name, row in by.items()} == {
        "lu": "ok", "last": "ok", "absent": "missing",
        "wrong": "refused", "short": "diverged", "liar": "inaccurate",
        "loser": "diverged"}
    assert by["liar"]["speed_up"] is None and by["liar"]["residual"] > 1e-5
    assert "loser did NOT solve it" in output


def check_accurate(row: Record) -> None:
    assert row["status"] == "ok" and 0 < row["error_ratio"] < 1, row
    assert row["speed_up"] is None


def accuracy() -> None:
    """One full-multigrid pass, and Bratu's peers."""
    _, (exact, bratu) = measure(
        "exact-walls", "bratu", *SMALL,
        "--solvers", "terrace-fmg,fas-tuned,newton-[sp]*")
    check_accurate(exact["by"]["terrace-fmg"])
    # So few steps also show that the Jacobian and the Gauss-Seidel belong to
    # the residual.
    for name, most in (("fas-tuned", 10), ("newton-pcmg", 5),
                       ("newton-pcmg-tuned", 6), ("newton-sequence", 5)):
        check_solved(bratu["by"][name], most)


def classical() -> None:
    """Each option is read, and the methods stand in their textbook order."""
    output, (case,) = measure("poisson", "--dim", "2", "--cells", "16",
                              "--solvers", "classical")
    assert "did not use" not in output
    for name, row in case["by"].items():
        if not (name == "terrace-fft" and row["status"] == "missing"):
            check_solved(row, 1500)
    counts = [case["by"][f"terrace-{name}"]["iterations"] for name in (
        "textbook-v", "sor", "line", "gauss-seidel", "jacobi")]
    assert counts == sorted(set(counts)), counts


def nonlinear() -> None:
    output, (bratu,) = measure("bratu", *SMALL, "--solvers", "terrace*")
    assert "did not use" not in output
    check_accurate(bratu["by"].pop("terrace-truncation"))
    for row in bratu["by"].values():
        check_solved(row, 12)

    _, (case,) = measure("--solvers", "terrace", "--repeats", "1", "--html",
                         "out.html", "--", SUBJECT, "-nonlinear")
    check_solved(case["by"]["terrace"], 12)
    assert case["unit"] == "residual"
    assert any("against time" in chart for chart in Page("out.html").charts)


def program() -> None:
    awkward = "a b;$(touch made)*'"
    output, (case,) = measure(
        "-np", RANKS, "--solvers", "terrace,pcmg-galerkin", "--verbose",
        "--", SUBJECT, "-flow_pc_type", "none", "-label", awkward)
    assert f"argument [{awkward}]" in output and not os.path.exists("made")
    assert case["grid"] == "33x33" and case["unknowns"] == 33 * 33
    counts = [int(n) for n in re.findall(r"^iterations (\d+)", output, re.M)]
    for index, name in enumerate(("terrace", "pcmg-galerkin")):
        row = case["by"][name]
        check_solved(row, 16)
        assert row["iterations"] == sum(counts[2 * index:2 * index + 2])


def program_failures() -> None:
    _, (case,) = measure(
        "--solvers", "pcmg-galerkin", "--prefix", "flow_", "--timeout", "4",
        "--add", "crash=-crash", "--add", "hang=-hang",
        "--add", f"liar={JACOBI} -ksp_rtol 1e-3", "--add", f"last={JACOBI}",
        "--", SUBJECT, "-stubborn")
    assert {name: row["status"] for name, row in case["by"].items()} == {
        "pcmg-galerkin": "ignored", "crash": "crashed", "hang": "timeout",
        "liar": "inaccurate", "last": "ok"}
    assert '<b>"giving up"' in case["by"]["crash"]["note"]
    assert "no KSP or SNES" in run("--prefix", "no_", "--", SUBJECT, status=1)
    assert "cannot run" in run("--", "./absent", status=1)


def matrix() -> None:
    """A system saved on one rank is the same system on several."""
    jacobi = ["--solvers", "terrace", "--add", f"jacobi={JACOBI}"]
    _, (original,) = measure(
        "stretched", "--size", "12x9x7", *jacobi,
        "-ksp_view_mat", "binary:A", "-ksp_view_rhs", "binary:b")
    _, (loaded,) = measure("--matrix", "A", "--rhs", "b", "--size", "12x9x7",
                           "-np", RANKS, *jacobi)
    check_solved(loaded["by"]["terrace"], 10)
    before, after = original["by"]["jacobi"], loaded["by"]["jacobi"]
    assert before["iterations"] == after["iterations"]
    assert abs(before["residual"] / after["residual"] - 1) < 0.05
    assert "does not fit" in run("--matrix", "A", "--size", "5x5", status=1)


def mistakes() -> None:
    assert "--solvers" in run("--help") and "random-blocks" in run("--list")
    for message, line in {
        "no problem 'poison'": "poison",
        "no solver 'mg'": "poisson --solvers mg",
        "no flag --size=3": "poisson --size=3 x",
        "needs a value": "poisson --cells",
        "-np needs a number": "poisson -np 0",
        "whole number": "poisson --repeats 1.5",
        "--rtol needs a number": "poisson --rtol nan",
        "2D or 3D": "poisson --size 65",
        "x or y in 2D": "anisotropy --dim 2 --axis z",
        "more points": "poisson --cells 1e9",
        "NAME=OPTIONS": "poisson --add x",
        "already a solver": "poisson --add gamg=-x",
        "one of the three": "poisson -- true",
        "no program": "--",
        "its grid's shape": "--matrix A",
        "cannot read": "--matrix absent --size 3x3",
        "cannot write": "poisson --csv absent/out.csv",
    }.items():
        assert message in run(*line.split(), status=2), line


# What version 0.1.0 had. These lists only grow.
RELEASED_FLAGS = """
    -np 1 --dim 2 --cells 8 --size 9x9 --contrast 2 --axis x --matrix A
    --rhs b --periodic x --prefix p_ --solvers
    default,tuned,direct,classical --add a=-b --rtol 1e-3 --repeats 1
    --steps 1 --timeout 1 --cutoff 1 --mpiexec m --csv c --json j --html h
    --svg s --quiet --verbose --help"""
RELEASED_NAMES = """
    poisson smooth neumann periodic shifted odd-sizes bubble checkerboard
    random-blocks layers anisotropy flat-cells thin-slab stretched channel
    mask mask-empty thin-walls baffles thin-channels small-body convection
    volume-scaled density-scaled negated tiny huge mixed exact exact-walls
    bratu terrace terrace-richardson terrace-fmg terrace-fft
    terrace-textbook-v terrace-textbook-w terrace-adi terrace-sor
    terrace-alternating-line terrace-alternating-zebra terrace-line
    terrace-zebra terrace-red-black terrace-gauss-seidel terrace-jacobi
    pfmg-red-black pfmg boomeramg-tuned pcmg-tuned pcmg-galerkin boomeramg
    pcmg gamg lu cholesky icc terrace-truncation terrace-fas terrace-newton
    terrace-in-newton fas-tuned newton-sequence newton-pcmg-tuned
    newton-pcmg-galerkin fas newton-pcmg newton-boomeramg newton-gamg"""
RELEASED_COLUMNS = """
    case grid ranks unknowns unit unit_seconds bandwidth failure solver
    options status note iterations residual setup_seconds solve_seconds
    total_seconds spread warm_runs cold_seconds total_units refresh_seconds
    step_seconds bytes_per_unknown peak_bytes error_ratio speed_up"""


def released() -> None:
    run(*RELEASED_FLAGS.split())
    listed = re.findall(r"^  (\S+)", run("--list"), re.M)
    assert not set(RELEASED_NAMES.split()) - set(listed)
    _, (case,) = measure("poisson", *SMALL, "--solvers", "terrace",
                         "--csv", "out.csv")
    columns = RELEASED_COLUMNS.split()
    with open("out.csv", encoding="utf-8", newline="") as file:
        assert next(csv.reader(file))[:len(columns)] == columns
    assert set(columns[:8]) <= case.keys()
    assert set(columns[8:]) <= case["by"]["terrace"].keys()
    with open("out.json", encoding="utf-8") as file:
        assert {"arguments", "tolerance"} <= json.load(file).keys()


SCENARIOS: list[Callable[[], None]] = [
    sweep, failures, accuracy, classical, nonlinear, program,
    program_failures, matrix, mistakes, released]

with tempfile.TemporaryDirectory() as directory:
    os.chdir(directory)
    {scenario.__name__: scenario for scenario in SCENARIOS}[SCENARIO]()
