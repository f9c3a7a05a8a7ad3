"""Solves -lap(u) = f on a square with petsc4py. Nothing here knows of Terrace; the options bring it in:

    python3 examples/poisson.py -dll_append build/libterrace.so -pc_type terrace -ksp_monitor
"""
import sys

import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402  (PETSc reads the options when it is imported)


def assemble_laplacian(grid: PETSc.DMDA) -> PETSc.Mat:
    """Second differences, with u = 0 just outside the grid."""
    matrix = grid.createMat()
    nx, ny = grid.getSizes()
    (i_first, i_end), (j_first, j_end) = grid.getRanges()
    row, column = PETSc.Mat.Stencil(), PETSc.Mat.Stencil()
    for j in range(j_first, j_end):
        for i in range(i_first, i_end):
            row.index = (i, j)
            for di, dj, value in (0, 0, 4), (-1, 0, -1), (1, 0, -1), (0, -1, -1), (0, 1, -1):
                if 0 <= i + di < nx and 0 <= j + dj < ny:
                    column.index = (i + di, j + dj)
                    matrix.setValueStencil(row, column, value)
    matrix.assemble()
    return matrix


def main() -> None:
    grid = PETSc.DMDA().create([90, 70], stencil_width=1, stencil_type=PETSc.DMDA.StencilType.STAR)
    matrix = assemble_laplacian(grid)
    exact, source = matrix.createVecs()
    exact.setRandom()
    matrix.mult(exact, source)

    solver = PETSc.KSP().create()
    solver.setOperators(matrix)
    solver.setTolerances(rtol=1e-8)
    solver.setFromOptions()
    solution = exact.duplicate()
    solver.solve(source, solution)
    PETSc.Sys.Print(f"Largest error {(solution - exact).norm(PETSc.NormType.INFINITY):.1e}")


if __name__ == "__main__":
    main()
