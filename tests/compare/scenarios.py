"""Runs terrace-compare as a user would, and checks what it reports.

scenarios.py SCENARIO TERRACE_COMPARE SUBJECT
"""
import csv
import json
import os
import re
import struct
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


def fallback() -> None:
    """A row that Terrace handed on is marked, and has no speed-up."""
    _, (case,) = measure(
        "vortex", "--dim", "2", "--cells", "200", "--solvers", "terrace,lu",
        "--add", "handed=-pc_type terrace -pc_terrace_cycles 1")
    own, handed = case["by"]["terrace"], case["by"]["handed"]
    assert own["status"] == "ok" and own["speed_up"] is not None, own
    assert handed["status"] == "fallback" and handed["speed_up"] is None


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
        assert row["whole_seconds"] >= row["cold_seconds"] > 0
    assert "which has PETSc's own assembly" in " ".join(output.split())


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
    _, (bare,) = measure("--matrix", "A", "--rhs", "b", "-np", RANKS, *jacobi,
                         "--html", "bare.html")
    check_solved(bare["by"]["terrace"], 10)
    assert bare["by"]["jacobi"]["iterations"] == before["iterations"]
    for start, name in ((b"%%MatrixMarket matrix coordinate", "Matrix Market"),
                        (b"PK\x03\x04\x14\0", "load_npz")):
        save("foreign", start)
        assert name in run("--matrix", "foreign", status=2)


def save(path: str, data: bytes, descr: str = "", shape: str = "",
         fortran: bool = False) -> None:
    """With a type and a shape, as NumPy would."""
    header = (f"{{'descr': '{descr}', 'fortran_order': {fortran}, "
              f"'shape': ({shape}), }}\n").encode()
    with open(path, "wb") as file:
        if descr:
            file.write(b"\x93NUMPY\1\0" + struct.pack("<H", len(header)))
            file.write(header)
        file.write(data)


def voxels() -> None:
    """Layers across x conduct as their harmonic mean, and along y and z as
    their arithmetic mean, however the file holds them."""
    layers = [3, 200, 200, 3, 200, 200]
    labels = layers * 20
    save("bare", bytes(labels))
    save("big", struct.pack(">120h", *(-n for n in labels)))
    save("c.npy", struct.pack("<120H", *labels), "<u2", "4, 5, 6")
    save("f.npy", struct.pack(">120f", *(
        n for n in layers for _ in range(20))), ">f4", "4, 5, 6", True)
    save("half.npy", struct.pack("<120e", *labels), "<f2", "1, 20, 6")
    save("pores.npy", bytes(n > 3 for n in labels), "|b1", "4, 5, 6")
    save("slice.npy", bytes(labels), "|u1", "20, 6, 1")
    save("wall.npy", bytes(labels), "|u1", "20, 1, 6")
    save("channel.npy", bytes(labels), "|u1", "4, 5, 6, 1")
    phases = "--conductivity 3=3,200=200"
    across, along = 6 / (2 / 3 + 4 / 200), sum(layers) / 6
    for line, grid, expected in (
        ("bare --size 6x5x4 --conductivity 3=3,other=200", "6x5x4", across),
        ("big --size 6x20 --dtype >int16 --conductivity -3=3,-200=200 "
         "--axis y", "6x20", along),
        ("c.npy --conductivity 200=200,3=3 --cut 2x1x2", "6x5x4", across),
        ("f.npy --cut 2x1x2", "6x5x4", across),
        ("half.npy", "6x20", across),
        (f"slice.npy {phases} --axis y", "1x6x20", across),
        (f"slice.npy {phases} --axis z", "1x6x20", along),
        (f"slice.npy {phases} -np 2", "1x6x20", along),
        (f"wall.npy {phases} --axis z", "6x1x20", along),
        (f"bare --size 1x6x20 {phases} --axis y", "1x6x20", across),
        (f"channel.npy {phases}", "6x5x4", across),
        ("pores.npy --axis z", "6x5x4", 4 / 6),
    ):
        _, (case,) = measure("--voxels", *line.split(), "--solvers", "icc")
        assert case["grid"] == grid, line
        found = case["by"]["icc"]["conductivity"]
        assert abs(found / expected - 1) < 1e-8, (line, found)

    found = [case["by"]["icc"]["conductivity"] for flags in (
        ["--cut", "1x1,2x2"], ["--seed", "2"]) for case in measure(
            "lognormal", *SMALL, "--solvers", "icc", *flags)[1]]
    assert abs(found[1] / found[0] - 1) < 1e-8 < abs(found[2] / found[0] - 1)


def voxel_doubts() -> None:
    """The conductivity is zero if no path leads through the sample, and a note
    says so. Another marks one from a solution that is too rough."""
    rows = ["####.###",
            "...#.#..",
            ".###.#..",
            ".#...#..",
            ".####...",
            "........"]
    for bridge, path in (".", 0), ("#", 20):
        rows[4] = f".####{bridge}.."
        save("maze.npy", bytes(c == "#" for c in "".join(rows)), "|b1", "6, 8")
        output, cases = measure("--voxels", "maze.npy", "--cut", "1x1,2x2",
                                "--solvers", "terrace")
        assert ("does not percolate along x" in output) == (not path)
        for case in cases:
            found = case["by"]["terrace"]["conductivity"]
            assert abs(found * path * 6 / 8 - 1) < 1e-8 if path else found == 0

    save("layers", bytes(x // 4 % 2 for x in range(32)) * 8)
    output, (case,) = measure(
        "--voxels", "layers", "--size", "32x8", "--conductivity", "0=1,1=1e-11",
        "--solvers", "lu", "--add", "rough=" + JACOBI)
    assert abs(case["by"]["lu"]["conductivity"] / 2e-11 - 1) < 1e-5
    assert case["by"]["rough"]["conductivity"] > 3e-11
    assert re.findall(r"^(\w+) leaves the fluxes", output, re.M) == ["rough"]


def voxel_mistakes() -> None:
    save("bare", bytes([0, 7] * 8))
    save("tiff", b"II*\0" + bytes(20))
    save("short.npy", bytes(15), "|u1", "4, 4")
    save("line.npy", bytes(16), "|u1", "16,")
    save("colour.npy", bytes(24), "|u1", "2, 2, 2, 3")
    save("unclear.npy", bytes(4), "|u1", "1, 2, 2, 1")
    save("complex.npy", bytes(64), "<c16", "2, 2")
    save("shape.npy", bytes(4), "|u1", "2, x")
    save("negative.npy", struct.pack("<4d", 1, 1, -1, 1), "<f8", "2, 2")
    bare = "bare --size 4x4 "
    for line, message in {
        "absent": "cannot read",
        ".": "not a plain file",
        "bare": "needs its --size",
        "bare --size 4x5": "20 voxels need 20 bytes, and it has 16",
        bare + "--dtype uint16": "need 32 bytes",
        bare + "--dtype text": "--dtype needs",
        bare: "no conductivity: 0, 7",
        bare + "--conductivity 0=1": "no conductivity: 7",
        bare + "--conductivity 0=0,5,7=1": "not '5'",
        bare + "--conductivity 0=-1,7=1": "LABEL=VALUE",
        bare + "--conductivity 7=1,7=2": "twice",
        bare + "--conductivity other=0": "above zero",
        "tiff": "TIFF",
        "short.npy": "cut short",
        "short.npy --size 4x4": "its own shape",
        "line.npy": "not a 2D or 3D",
        "colour.npy": "not a 2D or 3D",
        "unclear.npy": "which are x, y and z",
        "complex.npy": "type <c16",
        "shape.npy": "damaged shape",
        "negative.npy": "number 2 of negative.npy is -1",
    }.items():
        assert message in run("--voxels", *line.split(), status=2), line


def cuts() -> None:
    """A thin grid, cut as asked, and a row under PETSc's default method."""
    output, cases = measure(
        "smooth-skew", "--size", "4x12x12", "--cut", "2x1x1,1x1x2",
        "--solvers", "terrace,terrace-gmres", "--verbose", "-ksp_view")
    assert re.findall(r"type: (cg|gmres)$", output, re.M) == 2 * ["cg", "gmres"]
    for case, cut in zip(cases, ("2x1x1", "1x1x2")):
        assert (case["grid"], case["ranks"]) == ("4x12x12", 2)
        assert [row["cut"] for row in case["solvers"]] == [cut, cut]
        assert all(row["status"] == "ok" for row in case["solvers"])
    for problem, symmetric in (("smooth", True), ("convection", False)):
        _, (case,) = measure(problem, "--size", "9x9")
        assert ("terrace-gmres" in case["by"]) == symmetric
        assert case["by"]["icc"]["status"] == ("ok" if symmetric else "refused")
    assert "not cut as" in run("--cut", "2x1", "--", SUBJECT, status=1)


def even_grid() -> None:
    """PCMG can halve a program's grid of even size, and leaves it as it was."""
    _, (case,) = measure("--solvers", "pcmg-galerkin",
                         "--", SUBJECT, "-points", "32")
    check_solved(case["by"]["pcmg-galerkin"], 30)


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
        "one of the four": "poisson -- true",
        "no program": "--",
        "leave out -np": "poisson --cut 2x1 -np 2",
        "more ranks on z": "poisson --dim 2 --cut 1x1x2",
        "go with --voxels": "foam --conductivity 0=1",
        "from 0.5 to 2": "graded --contrast 1e6",
        "need the grid's --size": "--matrix A --periodic x",
        "cannot read": "--matrix absent --size 3x3",
        "cannot write": "poisson --csv absent/out.csv",
    }.items():
        assert message in run(*line.split(), status=2), line


# What versions 0.1.0 and 0.2.0 had. These lists only grow.
RELEASED_FLAGS = """
    -np 1 --dim 2 --cells 8 --size 9x9 --contrast 2 --axis x --matrix A
    --rhs b --periodic x --prefix p_ --solvers
    default,tuned,direct,classical --add a=-b --rtol 1e-3 --repeats 1
    --steps 1 --timeout 1 --cutoff 1 --mpiexec m --csv c --json j --html h
    --svg s --cut 1x1 --seed 2 --voxels v --conductivity 0=1 --dtype bool
    --quiet --verbose --help"""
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
    newton-pcmg-galerkin fas newton-pcmg newton-boomeramg newton-gamg
    smooth-skew graded graded-mild fractures foam inclusions droplets noise
    lognormal sandstone reservoir elastic cantilever compressed composite
    composite-touching truss weak-band terrace-gmres terrace-all-grids"""
RELEASED_COLUMNS = """
    case grid ranks unknowns unit unit_seconds bandwidth failure solver
    options status note iterations residual setup_seconds solve_seconds
    total_seconds spread warm_runs cold_seconds total_units refresh_seconds
    step_seconds bytes_per_unknown peak_bytes error_ratio speed_up cut
    conductivity"""


def released() -> None:
    run(*RELEASED_FLAGS.split())
    listed = re.findall(r"^  (\S+)", run("--list"), re.M)
    assert not set(RELEASED_NAMES.split()) - set(listed)
    for group in "all", "media", "solids":
        assert "are 2D or 3D" in run(group, "--size", "9", status=2)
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
    program_failures, matrix, voxels, voxel_doubts, voxel_mistakes, cuts,
    even_grid, mistakes, released, fallback]

with tempfile.TemporaryDirectory() as directory:
    os.chdir(directory)
    {scenario.__name__: scenario for scenario in SCENARIOS}[SCENARIO]()
