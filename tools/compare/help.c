/* --help and --list. */
#include "request.h"

#include <stdio.h>

void PrintHelp(void)
{
  puts("Solves one system with Terrace and with its peers, and ranks them by set-up plus solve.\n"
       "\n"
       "  terrace-compare [flags] PROBLEM...              built-in problems, 'all', 'media' or 'solids' (default: "
       "poisson)\n"
       "  terrace-compare [flags] --voxels FILE           your own volume, as NumPy .npy or bare values\n"
       "  terrace-compare [flags] --matrix FILE [--size NXxNYxNZ]\n"
       "  terrace-compare [flags] -- PROGRAM [ARGUMENT...]   your own program, unmodified\n"
       "\n"
       "What to solve (a list such as 1,2,4 makes a sweep):\n"
       "  -np LIST            MPI ranks (1)\n"
       "  --cut LIST          in place of -np, the ranks along each axis, as 2x1x1\n"
       "  --dim LIST          2, 3 or 2,3 (3)\n"
       "  --cells LIST        cells on x; a problem on vertices has one point more\n"
       "  --size LIST         points on each axis, as 129x129 or 100x37x51\n"
       "  --contrast NUMBER   the coefficient's range, the anisotropy's factor, or the ratio of graded cells\n"
       "  --axis x|y|z        the anisotropy's axis (the last), or that of the flow through voxels (x)\n"
       "  --seed N            the seed of a synthetic voxel medium (1)\n"
       "  --conductivity LIST each label's conductivity in --voxels, as 0=1e-6,255=1,other=0\n"
       "  --dtype TYPE        the type of bare --voxels, whose shape is --size (uint8)\n"
       "  --matrix FILE       a matrix saved by -ksp_view_mat binary:FILE\n"
       "  --rhs FILE          its right-hand side, saved by -ksp_view_rhs binary:FILE\n"
       "  --periodic AXES     its periodic axes, as xz\n"
       "  --prefix PREFIX     the options prefix of the program's solver (that of the first to run)\n"
       "Who solves it:\n"
       "  --solvers LIST      names, patterns such as 'pcmg*', or default, tuned, direct, classical\n"
       "  --add NAME=OPTIONS  a solver of your own\n"
       "  -OPTION [VALUE]     any PETSc option, for every solver, overriding its own\n"
       "How:\n"
       "  --rtol NUMBER       the relative residual to reach (1e-8)\n"
       "  --repeats N         warm runs after the cold one (3)\n"
       "  --steps N           then change the matrix's values, refresh and solve, N times (0)\n"
       "  --timeout SECONDS   stop a run after so long (300)\n"
       "  --cutoff FACTOR     stop a peer at so many times the best peer's time (20); 0 runs and repeats all\n"
       "  --mpiexec COMMAND   the launcher and its flags, before '-n RANKS'\n"
       "Output:\n"
       "  --csv FILE, --json FILE, --html FILE\n"
       "  --svg FILE          the first case's set-up and solve bars\n"
       "  --quiet             no progress\n"
       "  --verbose           show what the programs print\n"
       "  --list              the problems and the solvers\n"
       "  --help\n"
       "\n"
       "Exits with 0 if every case has a solver that solved it, 1 if not, and 2 on a mistake in the command.");
}

void PrintLists(void)
{
  puts("Problems:");
  for (int i = 0; ProblemKindAt(i); i++) printf("  %-16s %s\n", ProblemKindAt(i)->name, ProblemKindAt(i)->summary);
  printf("  %-16s %s\n", "bratu", "-lap(u) = 6 exp(u) on vertices: nonlinear");
  for (int nonlinear = 0; nonlinear < 2; nonlinear++) {
    printf("\n%s solvers:\n", nonlinear ? "Nonlinear" : "Linear");
    for (int i = 0; ContenderAt(i); i++)
      if (ContenderAt(i)->traits & (nonlinear ? FOR_NONLINEAR : FOR_LINEAR))
        printf("  %-26s %s\n", ContenderAt(i)->name, ContenderAt(i)->options);
  }
}
