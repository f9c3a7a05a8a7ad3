"""Runs examples/conductivity.c or conductivity.py on media whose answer is known.

conductivity_scenarios.py SCENARIO LAUNCHER COMMAND..., where LAUNCHER is followed by a number of ranks or is blank.
"""
import itertools
import math
import os
import re
import struct
import subprocess
import sys
import tempfile
from typing import Callable, Iterator
from xml.etree import ElementTree

Point = tuple[int, ...]
SCENARIO, LAUNCHER, *COMMAND = sys.argv[1:]
NUMPY_TYPES = {"B": "|u1", "?": "|b1", "h": "<i2", "q": "<i8", "d": "<f8"}


def launch(ranks: int, command: list[str]) -> str:
    launcher = [*LAUNCHER.split(), str(ranks)] if ranks > 1 and LAUNCHER.strip() else []
    done = subprocess.run(launcher + command, text=True, errors="replace", stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, timeout=100)
    assert done.returncode == 0, done.stdout
    return done.stdout


def run(ranks: int, options: str) -> str:
    output = launch(ranks, COMMAND + options.split())
    print(output)
    return output


def check_refused(ranks: int, options: str, message: str) -> None:
    """The message comes once, there is no answer, and every rank ends by itself with status 1."""
    output = launch(ranks, ["sh", "-c", '"$@"; echo "status $?"', "sh", *COMMAND, *options.split()])
    assert len(re.findall(message, output)) == 1, output
    assert output.count("status 1\n") == (ranks if LAUNCHER.strip() else 1), output
    assert not re.search("Effective conductivity|Traceback|PETSC ERROR|Sanitizer|runtime error", output), output


def check_answer(output: str, effective: float, mean: float, fraction: float = 1) -> None:
    printed = dict(re.findall(r"^([A-Z][a-z ]+): (\S+)$", output, re.MULTILINE))
    assert math.isclose(float(printed["Effective conductivity"]), effective, rel_tol=1e-5), effective
    assert math.isclose(float(printed["Tortuosity"]), mean / effective if effective else math.inf, rel_tol=1e-5)
    assert abs(float(printed["Percolating fraction"]) - fraction) < 1e-6, fraction
    assert ("does not percolate" in output) == (effective == 0)


def points(*axes: range) -> Iterator[Point]:
    """With x running fastest."""
    return (point[::-1] for point in itertools.product(*axes[::-1]))


def save(path: str, size: Point, label: Callable[..., int], code: str = "B", fortran_order: bool = False) -> None:
    """As numpy.save() would, or with no header unless the name ends in .npy."""
    order = sorted(points(*map(range, size))) if fortran_order else points(*map(range, size))
    with open(path, "wb") as file:
        if path.endswith(".npy"):
            header = f"{{'descr': '{NUMPY_TYPES[code]}', 'fortran_order': {fortran_order}, 'shape': {size[::-1]}, }}"
            file.write(b"\x93NUMPY\1\0\x76\0" + header.ljust(117).encode() + b"\n")
        file.write(struct.pack(f"<{math.prod(size)}{code}", *(label(*point) for point in order)))


def read_field(path: str, name: str) -> dict[Point, float]:
    """From a VTK image with appended raw data, where a length comes before each array."""
    with open(path, "rb") as file:
        text, data = file.read().split(b'<AppendedData encoding="raw">_', 1)
    assert data.endswith(b"</AppendedData></VTKFile>\n")
    (image,) = ElementTree.fromstring(text + b"</VTKFile>")
    cells = list(points(*(range(int(end)) for end in image.attrib["WholeExtent"].split()[1::2])))
    (array,) = image.findall(f"Piece/CellData/DataArray[@Name='{name}']")
    length, *values = struct.unpack_from(f"=Q{len(cells)}d", data, int(array.attrib["offset"]))
    assert length == 8 * len(cells)
    return dict(zip(cells, values))


def layers() -> None:
    """Layers in series give the harmonic mean of their conductivities, and in parallel the arithmetic mean."""
    check_answer(run(1, "-medium layers -size 16,7,5 -conductivity 0=1e-3,1=2"), 2 / (1e3 + 0.5), 1.0005)

    stack = [-1, 300, 300, 7, -1, 7, 7, 7, 300, -1, 7]
    k = [{-1: 3e-12, 7: 1e-15, 300: 5e-18}[label] for label in stack]
    mean, phases = sum(k) / len(k), "-conductivity -1=3e-12,7=1e-15,300=5e-18"
    save("stack.npy", (9, 14, len(stack)), lambda x, y, z: stack[z], "h", fortran_order=True)
    check_answer(run(3, f"-image stack.npy {phases} -axis z"), len(k) / sum(1 / value for value in k), mean)
    save("stack.npy", (len(stack), 20), lambda x, y: stack[x], "q")
    check_answer(run(2, f"-image stack.npy {phases} -axis y"), mean, mean)


def channel() -> None:
    """A channel one voxel wide, which crosses between the ranks at every turn, is a chain of unit resistors."""
    size = (9, 30, 4)
    path = [(0, 0, 1)]
    for x in (1, 3, 5, 7):
        path += [(x, y, 1) for y in range(28)][::1 if x % 4 == 1 else -1]
        path.append((x + 1, path[-1][1], 1))
    dead_end, closed_pore, on_inlet, on_outlet = (3, 9, 2), (4, 29, 3), (0, 20, 3), (8, 20, 3)
    pores = {*path, dead_end, closed_pore, on_inlet, on_outlet}
    voxels = math.prod(size)
    save("channel.raw", size, lambda *point: 255 * (point in pores))
    output = run(3, "-image channel.raw -size 9,30,4 -conductivity 0=0,255=2 -output channel.vti")
    check_answer(output, 2 / len(path) * 9 / (30 * 4), 2 * len(pores) / voxels, (len(path) + 1) / voxels)

    exact: dict[Point, float] = {point: 1 - (n + 0.5) / len(path) for n, point in enumerate(path)}
    exact[dead_end] = exact[3, 9, 1]
    potential, conductivity = read_field("channel.vti", "potential"), read_field("channel.vti", "conductivity")
    for point in points(*map(range, size)):
        assert abs(potential[point] - exact.get(point, 0)) < 1e-6, point
        assert conductivity[point] == 2 * (point in pores), point


def blocked() -> None:
    """Two channels that meet only along an edge leave a pore in every cross-section, but no path."""
    save("blocked.npy", (12, 6, 5), lambda x, y, z: y == z == (2 if x < 6 else 3), "?")
    with open("blocked.npy", "r+b") as file:  # Any byte but zero is true, and some programs store 255.
        header, voxels = file.read(128), file.read()
        file.seek(0)
        file.write(header + voxels.replace(b"\1", b"\xff"))
    output = run(2, "-image blocked.npy")
    check_answer(output, 0, 12 / 360, fraction=0)
    assert "Sample: blocked.npy, 12 x 6 x 5 voxels, conductivities 0=0,1=1, along x\n" in output


def balance() -> None:
    """A solve that meets its tolerance but not the balance is continued, and one that cannot be is refused."""
    medium = "-medium layers -size 32,12,10 -conductivity 0=1e-6,1=1"
    output = run(2, f"{medium} -ksp_rtol 1e-2 -pc_terrace_coarsening pieces")
    assert float(re.findall(r"after solve 1: (\S+)", output)[0]) > 1e-4
    check_answer(output, 2 / (1e6 + 1), 0.5000005)
    check_refused(1, f"{medium} -pc_type jacobi -ksp_max_it 2", "The fluxes do not balance")


def mistakes() -> None:
    save("image.npy", (12, 6, 5), lambda *point: 9 if point == (11, 5, 4) else 1)
    check_refused(3, "-image image.npy", "has the label 9,")
    check_refused(1, "-image image.npy -conductivity 1=1,9=-1", "-conductivity needs")
    os.truncate("image.npy", 400)
    check_refused(2, "-image image.npy", "image.npy (has 400 bytes|is cut short)")
    os.truncate("image.npy", 40)
    check_refused(1, "-image image.npy", "image.npy is cut short")
    save("image.npy", (4, 4), lambda x, y: 1, "d")
    check_refused(1, "-image image.npy", "image.npy must hold a 2D or 3D array")
    save("image.raw", (4, 4), lambda x, y: 1)
    check_refused(1, "-image image.raw -size 4,3", "has 16 bytes, but its shape needs 12")
    for ranks, options, unknown in (2, "--axis z", "--axis"), (1, "-axes z", "-axes"), (1, "-axis z a.npy", "a.npy"):
        check_refused(ranks, options, f"Unknown argument '{unknown}'")
    check_refused(2, "-image absent.npy", "absent.npy")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        {test.__name__: test for test in (layers, channel, blocked, balance, mistakes)}[SCENARIO]()
