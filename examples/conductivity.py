"""The effective conductivity and tortuosity of a voxel image. It solves div(k grad u) = 0 with u = 1 on the inlet face,
u = 0 on the opposite face and no flux through the others, by two-point fluxes between voxels.

    mpiexec -n 2 python3 examples/conductivity.py -dll_append build/libterrace.so -output gyroid.vti

With a flux Q through a sample of length L and section A, the effective conductivity is Q L / A. The tortuosity is the
mean of k divided by that. conductivity.c is the same program in C.

    -image FILE            integer labels as a .npy file, or one byte a voxel with -size
    -medium gyroid|layers  the medium to make if there is no file
    -size NX,NY[,NZ]       the size of that medium, or of a file without a header
    -conductivity 0=0,1=1  the conductivity of each label
    -axis x|y|z            the direction of the flux
    -balance 1e-5          how far the fluxes through the cross-sections may differ
    -output FILE.vti       writes k and u for ParaView
"""
import math
import os
import re
import sys
from contextlib import contextmanager
from typing import Iterator, Optional

import numpy as np
import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402  (PETSc reads the options when it is imported)

MOST_SOLVES = 5
OPTIONS = PETSc.Options()
RANK = PETSc.COMM_WORLD.rank

# Arrays are indexed [z, y, x]. In a padded array these select a rank's own voxels, and their neighbours across the low
# and the high face along z, then y, then x.
OWN = (slice(1, -1),) * 3
ACROSS = [OWN[:d] + (shift,) + OWN[d + 1:] for d in range(3) for shift in (slice(None, -2), slice(2, None))]


def sum_over_ranks(values: np.ndarray) -> np.ndarray:
    """A reduction through PETSc, so that mpi4py is not needed."""
    total = PETSc.Vec().createMPI(values.size)
    total.setValues(range(values.size), values, addv=True)
    total.assemble()
    scatter, copy = PETSc.Scatter.toAll(total)
    scatter.scatter(total, copy)
    return copy.array.real.copy()


@contextmanager
def failing_together() -> Iterator[None]:
    """If the input is at fault on any rank, the first such rank says why, and all end with status 1."""
    failed, message = np.zeros(PETSc.COMM_WORLD.size), ""
    try:
        yield
    except (OSError, ValueError) as error:
        failed[RANK], message = 1, str(error)
    failed = sum_over_ranks(failed)
    if failed.any():
        if RANK == failed.argmax():
            print(message, file=sys.stderr, flush=True)
        PETSc.COMM_WORLD.barrier()
        sys.exit(1)


def require(condition: object, message: str) -> None:
    if not condition:
        raise ValueError(message)


def refuse_unknown_arguments() -> None:
    """PETSc passes over an argument that nothing asks for, and the answer would then be that of another problem."""
    known = ("-(image|medium|size|conductivity|axis|balance|output|h|help|info|version|"
             "(ksp|pc|mg|sub|terrace|dll|da|dm|mat|vec|log|malloc|memory|options|on_error|fp)_.+)")
    takes_value = False
    for argument in sys.argv[1:]:
        is_value = takes_value and not re.match(r"-[^\d.]", argument)
        require(is_value or re.fullmatch(known, argument),
                f"Unknown argument '{argument}'. Options start with one dash, as in -axis z, and {__file__} lists them")
        takes_value = not is_value


def read_shape() -> Optional[tuple[int, ...]]:
    if not OPTIONS.hasName("size"):
        return None
    size = OPTIONS.getString("size", "")
    require(re.fullmatch(r"\d+(,\d+){1,2}", size), "-size needs two or three numbers, as in 200,200,100")
    return (1, *map(int, reversed(size.split(","))))[-3:]


def read_phases() -> dict[float, float]:
    text = OPTIONS.getString("conductivity", "0=0,1=1")
    try:
        phases = {float(label): float(k) for label, k in (pair.split("=") for pair in text.split(","))}
    except ValueError:
        phases = {}
    require(len(phases) == text.count(",") + 1 and all(k == 0 or 1e-100 <= k <= 1e100 for k in phases.values()),
            f"-conductivity needs each label once, with 0 or a value from 1e-100 to 1e100, as in 0=0,255=1; "
            f"not '{text}'")
    return phases


def map_file(path: str, shape: Optional[tuple[int, ...]]) -> np.ndarray:
    """The file is mapped into memory, so that a rank reads only the pages that it needs."""
    with open(path, "rb") as file:
        length, is_numpy = os.path.getsize(path), file.read(6) == b"\x93NUMPY"
    require(is_numpy or shape, f"{path} is not a NumPy .npy file. If it holds one byte a voxel, give its -size")
    require(not (is_numpy and shape), f"{path} gives its own shape, so leave out -size")
    if shape:
        require(length == math.prod(shape), f"{path} has {length} bytes, but its shape needs {math.prod(shape)}")
        return np.memmap(path, np.uint8, "r", shape=shape)
    try:
        image = np.load(path, mmap_mode="r")
    except Exception as error:  # NumPy raises several types for a damaged header.
        raise ValueError(f"{path} is cut short or damaged: {error}") from error
    needed = image.offset + image.nbytes
    require(length == needed, f"{path} has {length} bytes, but its shape needs {needed}")
    require(image.ndim in (2, 3) and image.dtype.kind in "bui",
            f"{path} must hold a 2D or 3D array of booleans or integers, not {image.dtype} of shape {image.shape}")
    return image if image.ndim == 3 else image[np.newaxis]


class Box:
    """A rank's box of voxels. Padding adds one layer, which holds the neighbours and the two electrodes."""

    def __init__(self, image_shape: tuple[int, ...], axis: int) -> None:
        self.dm = PETSc.DMDA().create(sizes=image_shape[::-1], stencil_width=1, stencil_type="star",
                                      boundary_type=("ghosted",) * 3)
        self.axis, self.length = axis, image_shape[axis]
        self.ranges = tuple(slice(*ends) for ends in reversed(self.dm.getRanges()))
        self.shape = tuple(part.stop - part.start for part in self.ranges)

    def vector(self, field: np.ndarray) -> PETSc.Vec:
        vector = self.dm.createGlobalVec()
        vector.array = field.ravel()
        return vector

    def pad(self, field: np.ndarray, inlet: float, outlet: float) -> np.ndarray:
        """With the given values in the electrodes, and zero beyond the other faces."""
        vector, local = self.vector(field), self.dm.createLocalVec()
        self.dm.globalToLocal(vector, local)
        padded = local.array.real.reshape([n + 2 for n in self.shape]).copy()
        vector.destroy()
        local.destroy()
        if self.ranges[self.axis].start == 0:
            padded.swapaxes(0, self.axis)[0] = inlet
        if self.ranges[self.axis].stop == self.length:
            padded.swapaxes(0, self.axis)[-1] = outlet
        return padded


def make_labels(box: Box, medium: str) -> np.ndarray:
    require(medium in ("gyroid", "layers"), f"-medium is gyroid or layers, not '{medium}'")
    z, y, x = np.mgrid[box.ranges]
    if medium == "layers":
        return x // 4 % 2
    return np.sin(x / 5) * np.cos(y / 5) + np.sin(y / 5) * np.cos(z / 5) + np.sin(z / 5) * np.cos(x / 5) > 0.3


def conductivity_of(labels: np.ndarray, phases: dict[float, float]) -> np.ndarray:
    k = np.full(labels.shape, -1.0)
    for label, value in phases.items():
        k[labels == label] = value
    require(k.min() >= 0,
            f"The image has the label {int(labels.flat[k.argmin()])}, to which -conductivity gives no value")
    return k


def connected(box: Box, conducting: np.ndarray, to_inlet: bool) -> np.ndarray:
    """The conducting voxels from which a conducting path leads to the inlet, or to the outlet."""
    waiting = np.pad(conducting, 1)
    steps = np.outer([waiting[0].size, waiting[0, 0].size, 1], [-1, 1]).ravel()
    while True:
        reached = box.pad(conducting & ~waiting[OWN], to_inlet, not to_inlet) != 0
        front = np.flatnonzero(waiting & np.pad(np.any([reached[face] for face in ACROSS], axis=0), 1))
        if not sum_over_ranks(np.array([front.size])).any():
            return reached[OWN]
        while front.size:
            waiting.flat[front] = False
            neighbours = np.add.outer(front, steps)
            front = np.unique(neighbours[waiting.flat[neighbours]])


def conductances(box: Box, k: np.ndarray) -> list[np.ndarray]:
    """Two half voxels in series, for each face. An electrode counts as a voxel of infinite conductivity."""
    with np.errstate(divide="ignore"):
        resistance = 1 / np.abs(box.pad(k, np.inf, np.inf))
    return [2 / (resistance[OWN] + resistance[face]) for face in ACROSS]


def assemble(box: Box, conductance: list[np.ndarray]) -> PETSc.Mat:
    """PETSc drops the columns that lie outside the image. A voxel that does not conduct gets an identity row."""
    padded_shape = [n + 2 for n in box.shape]
    index = np.arange(math.prod(padded_shape), dtype=PETSc.IntType).reshape(padded_shape)
    diagonal = np.sum(conductance, axis=0)
    columns = np.stack([index[part] for part in [OWN, *ACROSS]], axis=-1)
    values = np.stack([np.where(diagonal > 0, diagonal, 1), *(-face for face in conductance)], axis=-1)
    matrix = box.dm.createMat()
    matrix.setValuesLocalRCV(index[OWN].reshape(-1, 1), columns.reshape(-1, 7), values.reshape(-1, 7))
    matrix.assemble()
    return matrix


def measure_fluxes(box: Box, conductance: list[np.ndarray], potential: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The net flux into each voxel, which is the residual, and the flux through each cross-section from inlet to
    outlet. Taking differences of u first keeps digits that b - A u loses."""
    u = box.pad(potential, 1, 0)
    inflows = [conductance[f] * (u[face] - u[OWN]) for f, face in enumerate(ACROSS)]
    low, high = (inflows[2 * box.axis + side].swapaxes(0, box.axis).sum(axis=(1, 2)) for side in (0, 1))
    through = np.zeros(box.length + 1)
    through[0] = low[0] if box.ranges[box.axis].start == 0 else 0
    through[1:][box.ranges[box.axis]] = -high
    return np.sum(inflows, axis=0), sum_over_ranks(through)


def solve(box: Box, k: np.ndarray) -> tuple[np.ndarray, float]:
    """The potential and the flux. At a high contrast, a residual that is small beside the right-hand side can be large
    beside the flux. So the potential is corrected until the same flux passes through every cross-section."""
    tolerance = OPTIONS.getReal("balance", 1e-5)
    conductance = conductances(box, k)
    solver = PETSc.KSP().create()
    solver.setOperators(assemble(box, conductance))
    solver.setType("cg")
    solver.setTolerances(rtol=1e-8, atol=0, max_it=500)
    with failing_together():
        try:
            solver.getPC().setType(OPTIONS.getString("pc_type", "terrace"))
        except PETSc.Error as error:
            raise ValueError("PETSc does not know this -pc_type. Load Terrace with -dll_append") from error
    solver.setFromOptions()

    potential, correction = np.zeros(box.shape), box.dm.createGlobalVec()
    residual, _ = measure_fluxes(box, conductance, potential)
    for solves in range(1, MOST_SOLVES + 1):
        solver.solve(box.vector(residual), correction)
        potential += correction.array.real.reshape(box.shape)
        residual, through = measure_fluxes(box, conductance, potential)
        imbalance = np.ptp(through) / abs(through.mean())
        PETSc.Sys.Print(f"Flux imbalance after solve {solves}: {imbalance:.1e}")
        if not imbalance > tolerance:
            break
    with failing_together():
        require(imbalance <= tolerance, f"The fluxes do not balance to {tolerance:g}. See -ksp_converged_reason, "
                                        "lower the contrast, or raise -balance")
    return potential, through.mean()


def write_fields(path: str, box: Box, k: np.ndarray, potential: np.ndarray) -> None:
    """A VTK image with a cell for each voxel. It holds each field's length in bytes, and then its values with x running
    fastest. Each rank writes one stretch of them."""
    extent, length = "0 {} 0 {} 0 {}".format(*box.dm.getSizes()), 8 * math.prod(box.dm.getSizes())
    header = f"""\
<VTKFile type="ImageData" version="1.0" byte_order="{sys.byteorder.title()}Endian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="1 1 1">
<Piece Extent="{extent}"><CellData Scalars="potential">
<DataArray Name="conductivity" type="Float64" format="appended" offset="0"/>
<DataArray Name="potential" type="Float64" format="appended" offset="{8 + length}"/>
</CellData></Piece></ImageData>
<AppendedData encoding="raw">_""".encode()
    stretches, natural = {}, box.dm.createNaturalVec()
    for start, field in (len(header), k), (len(header) + 8 + length, potential):
        box.dm.globalToNatural(box.vector(field), natural)
        stretches[start + 8 + 8 * natural.getOwnershipRange()[0]] = natural.array.real.tobytes()
        if RANK == 0:
            stretches[start] = np.uint64(length).tobytes()
    if RANK == 0:
        stretches.update({0: header, len(header) + 2 * (8 + length): b"\n</AppendedData></VTKFile>\n"})
    with failing_together():
        file = open(path, "wb")
    with failing_together(), file:
        for offset, data in stretches.items():
            file.seek(offset)
            file.write(data)


def main() -> None:
    with failing_together():
        refuse_unknown_arguments()
        axis, output = OPTIONS.getString("axis", "x"), OPTIONS.getString("output", "")
        require(axis in ("x", "y", "z"), f"-axis is x, y or z, not '{axis}'")
        require(not output or output.endswith(".vti"), "-output needs a name that ends in .vti")
        phases, given_shape = read_phases(), read_shape()
        image = map_file(OPTIONS.getString("image", ""), given_shape) if OPTIONS.hasName("image") else None
        shape = image.shape if image is not None else given_shape or (64, 64, 64)
        voxels = math.prod(shape)
        require(voxels, "The image has no voxels")
    box = Box(shape, "zyx".index(axis))
    with failing_together():
        labels = image[box.ranges] if image is not None else make_labels(box, OPTIONS.getString("medium", "gyroid"))
        k = conductivity_of(labels, phases)
    name = OPTIONS.getString("image", OPTIONS.getString("medium", "gyroid"))
    PETSc.Sys.Print(f"Sample: {name}, {shape[2]} x {shape[1]} x {shape[0]} voxels, "
                    f"conductivities {OPTIONS.getString('conductivity', '0=0,1=1')}, along {axis}")

    # Only clusters that touch both electrodes carry flux. Without the others, the matrix is not singular.
    spanning = connected(box, connected(box, k > 0, to_inlet=True), to_inlet=False)
    spanning_fraction, mean_k = sum_over_ranks(np.array([spanning.sum(), k.sum()])) / voxels
    if spanning_fraction:
        potential, flux = solve(box, k * spanning)
    else:
        PETSc.Sys.Print(f"The sample does not percolate along {axis}")
        potential, flux = np.zeros(box.shape), 0
    effective = flux * box.length / (voxels / box.length)
    PETSc.Sys.Print(f"Percolating fraction: {spanning_fraction:.6f}")
    PETSc.Sys.Print(f"Effective conductivity: {effective:.6e}")
    PETSc.Sys.Print(f"Tortuosity: {mean_k / effective if effective else math.inf:.6e}")

    if output:
        write_fields(output, box, k, potential)


if __name__ == "__main__":
    main()
