/* Reads the command line, and expands its sweeps into cases. */
#include "request.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "problems/saved_file.h"
#include "problems/voxel_file.h"

enum { MOST_RANKS = 1 << 24 };

/* The flags that shape the cases, as typed. */
typedef struct {
  Words problems;
  const char *ranks, *cuts, *dims, *cells, *sizes, *contrast, *axis, *seed;
  const char *voxels, *dtype, *conductivities;
} CaseFlags;

typedef struct {
  int dim;
  PetscInt cells, size[3];
} CaseSize;

typedef LIST(CaseSize) CaseSizes;

static double ParseNumber(const char *flag, const char *text, double least, double most)
{
  char *end;
  const double value = strtod(text, &end);
  if (end == text || *end || !(value >= least && value <= most))
    Fail("%s needs a number from %g to %g, not '%s'", flag, least, most, text);
  return value;
}

static int ParseCount(const char *flag, const char *text, int least, int most)
{
  const double value = ParseNumber(flag, text, least, most);
  if (value != floor(value)) Fail("%s needs a whole number, not '%s'", flag, text);
  return (int)value;
}

/* As 64x32, with ones for the axes left out. */
static CaseSize ParseAxes(const char *flag, const char *text)
{
  const Words axes = Split(text, 'x');
  CaseSize shape = {axes.count, 0, {1, 1, 1}};

  if (axes.count > 3) Fail("%s takes at most three axes, not '%s'", flag, text);
  for (int d = 0; d < axes.count; d++) shape.size[d] = ParseCount(flag, axes.at[d], 1, 1 << 30);
  return shape;
}

static CaseSizes ParseShapes(const CaseFlags *flags)
{
  CaseSizes shapes = {0};
  if (flags->sizes) {
    if (flags->cells || flags->dims) Fail("--size gives the dimension and the cells; leave out --dim and --cells");
    const Words sizes = Split(flags->sizes, ',');
    for (int s = 0; s < sizes.count; s++) APPEND(shapes, ParseAxes("--size", sizes.at[s]));
    return shapes;
  }
  const Words dims = Split(flags->dims ? flags->dims : "3", ','), cells = Split(flags->cells ? flags->cells : "", ',');
  for (int d = 0; d < dims.count; d++)
    for (int c = 0; c < cells.count; c++)
      APPEND(shapes, (CaseSize){.dim = ParseCount("--dim", dims.at[d], 2, 3),
                                .cells = flags->cells ? ParseCount("--cells", cells.at[c], 2, 1 << 30) : 0});
  return shapes;
}

static Case WithAxis(const CaseFlags *flags, Case built)
{
  Problem *problem = &built.problem;

  if (!flags->axis || !(problem->kind->anisotropic || problem->kind->voxels)) return built;
  problem->axis = flags->axis[0] - 'x';
  if (strlen(flags->axis) != 1 || problem->axis < 0 || problem->axis >= problem->dim)
    Fail("--axis needs %s, not '%s'", problem->dim == 3 ? "x, y or z" : "x or y in 2D", flags->axis);
  built.name = Format("%s on %s", built.name, flags->axis);
  return built;
}

static Case BuiltInCase(const CaseFlags *flags, const char *name, const CaseSize *shape)
{
  static const ProblemKind bratu = {"bratu", "", .cells = {1024, 128}, .vertices = true};
  const ProblemKind *kind = Same(name, bratu.name) ? &bratu : ProblemFind(name);

  if (!kind) Fail("there is no problem '%s'; --list names them, and your own program goes after --", name);
  if (shape->dim < 2) Fail("the built-in problems are 2D or 3D: write --size as 65x65 or 65x65x65, or use --cells");
  Case built = {kind == &bratu ? CASE_BRATU : CASE_PROBLEM, name, ProblemOf(kind, shape->dim, shape->cells), 1};
  if (flags->sizes) memcpy(built.problem.size, shape->size, sizeof shape->size);
  if (flags->contrast && kind->contrast != 0) {
    const double most = kind->stretch == STRETCH_GEOMETRIC ? 2 : 1e30; /* a ratio that compounds from cell to cell */
    built.problem.contrast = ParseNumber("--contrast", flags->contrast, 1 / most, most);
    built.name = Format("%s %s", built.name, flags->contrast);
  }
  if (flags->seed && (kind->voxels || kind->modulus)) {
    built.problem.seed = (unsigned)ParseCount("--seed", flags->seed, 0, 100000000);
    built.name = Format("%s seed %u", built.name, built.problem.seed);
  }
  return WithAxis(flags, built);
}

/* One for each number of ranks, or for each cut. */
static void AddCases(Request *request, const CaseFlags *flags, Case added)
{
  const Words items = Split(flags->cuts ? flags->cuts : flags->ranks ? flags->ranks : "1", ',');
  const PetscInt *size = added.problem.size;

  if ((double)size[0] * (double)size[1] * (double)size[2] > (double)PETSC_MAX_INT)
    Fail("the grid of %s has more points than this PETSc's indices can count", added.name);
  for (int i = 0; i < items.count; i++) {
    double ranks = flags->cuts ? 1 : ParseCount("-np", items.at[i], 1, MOST_RANKS);
    for (int d = 0; d < 3 && flags->cuts; d++) {
      const PetscInt parts = added.problem.cut[d] = ParseAxes("--cut", items.at[i]).size[d];
      if (added.kind != CASE_PROGRAM && parts > size[d])
        Fail("--cut %s has more ranks on %c than %s has points there", items.at[i], 'x' + d, added.name);
      ranks *= (double)parts;
    }
    if (ranks > MOST_RANKS) Fail("--cut %s makes more than %d ranks", items.at[i], MOST_RANKS);
    added.ranks = (int)ranks;
    APPEND(request->cases, added);
  }
}

static void ExpandCases(Request *request, const CaseFlags *flags)
{
  const int sources =
      (flags->problems.count > 0) + (request->matrix != NULL) + (request->program != NULL) + (flags->voxels != NULL);
  const CaseSizes shapes = ParseShapes(flags);

  if (sources != 1)
    Fail("name built-in problems, --matrix FILE, --voxels FILE or -- PROGRAM: one of the four. See --help");
  if (!request->matrix && (request->rhs || request->periodic)) Fail("--rhs and --periodic go with --matrix");
  if (!request->program && request->prefix) Fail("--prefix goes with -- PROGRAM");
  if (!flags->problems.count && (flags->cells || flags->dims || flags->contrast || flags->seed))
    Fail("--dim, --cells, --contrast and --seed go with built-in problems");
  if (flags->axis && (request->matrix || request->program)) Fail("--axis goes with built-in problems and --voxels");
  if (!flags->voxels && (flags->dtype || flags->conductivities)) Fail("--dtype and --conductivity go with --voxels");
  if (flags->cuts && flags->ranks) Fail("--cut gives the number of ranks; leave out -np");
  if (flags->voxels) {
    if (shapes.count != 1) Fail("--voxels takes one --size");
    const Problem volume =
        VoxelFileOpen(flags->voxels, flags->sizes ? shapes.at->size : NULL, flags->dtype, flags->conductivities);
    AddCases(request, flags, WithAxis(flags, (Case){CASE_PROBLEM, flags->voxels, volume, 1}));
  }
  if (request->program) {
    if (!request->program[0]) Fail("there is no program after --");
    if (flags->sizes || request->steps) Fail("--size and --steps do not apply to a program; give it its own options");
    AddCases(request, flags, (Case){.kind = CASE_PROGRAM, .name = request->program[0]});
  }
  if (request->matrix) {
    if (shapes.count != 1) Fail("--matrix takes one --size");
    if (!flags->sizes && (request->periodic || flags->cuts)) Fail("--periodic and --cut need the grid's --size");
    SavedFileCheck(request->matrix, true);
    if (request->rhs) SavedFileCheck(request->rhs, false);
    if (request->periodic && request->periodic[strspn(request->periodic, "xyz")])
      Fail("--periodic needs letters out of xyz, not '%s'", request->periodic);
    const CaseSize *shape = shapes.at;
    AddCases(request, flags,
             (Case){CASE_MATRIX,
                    request->matrix,
                    {.dim = shape->dim, .size = {shape->size[0], shape->size[1], shape->size[2]}},
                    1});
  }
  for (int p = 0; p < flags->problems.count; p++)
    for (int s = 0; s < shapes.count; s++)
      AddCases(request, flags, BuiltInCase(flags, flags->problems.at[p], &shapes.at[s]));
}

static void AddProblem(CaseFlags *flags, const char *name)
{
  if (!Same(name, "all") && !Same(name, "media") && !Same(name, "solids")) {
    APPEND(flags->problems, name);
    return;
  }
  for (int i = 0; ProblemKindAt(i); i++) {
    const ProblemKind *kind = ProblemKindAt(i);

    if (Same(name, kind->voxels ? "media" : kind->modulus ? "solids" : "all")) APPEND(flags->problems, kind->name);
  }
  if (Same(name, "all")) APPEND(flags->problems, "bratu");
}

static void AddContender(Request *request, const char *text)
{
  const char *equals = strchr(text, '=');
  if (!equals || equals == text || !equals[1]) Fail("--add needs NAME=OPTIONS, as in --add 'ilu=-pc_type bjacobi'");
  const Contender added = {Printable(Format("%.*s", (int)(equals - text), text)), FOR_LINEAR | FOR_NONLINEAR,
                           equals + 1};
  bool taken = false;
  for (int i = 0; ContenderAt(i); i++) taken |= Same(ContenderAt(i)->name, added.name);
  for (int i = 0; i < request->added.count; i++) taken |= Same(request->added.at[i].name, added.name);
  if (taken) Fail("there is already a solver named '%s'; give --add another name", added.name);
  APPEND(request->added, added);
}

static void ChooseSolvers(Request *request, const char *list)
{
  request->solvers = Split(list, ',');
  for (int w = 0; w < request->solvers.count; w++) {
    int i = 0;
    while (ContenderAt(i) && !ContenderMatches(ContenderAt(i), request->solvers.at[w])) i++;
    if (!ContenderAt(i)) Fail("there is no solver '%s'; --list names them", request->solvers.at[w]);
  }
}

static void SetFlag(Request *request, CaseFlags *flags, const char *flag, const char *value)
{
  const struct {
    const char *flag, **text;
  } texts[] = {{"-np", &flags->ranks},         {"--cut", &flags->cuts},
               {"--seed", &flags->seed},       {"--voxels", &flags->voxels},
               {"--dtype", &flags->dtype},     {"--conductivity", &flags->conductivities},
               {"--dim", &flags->dims},        {"--cells", &flags->cells},
               {"--size", &flags->sizes},      {"--contrast", &flags->contrast},
               {"--axis", &flags->axis},       {"--matrix", &request->matrix},
               {"--rhs", &request->rhs},       {"--periodic", &request->periodic},
               {"--prefix", &request->prefix}, {"--mpiexec", &request->launcher},
               {"--csv", &request->csv},       {"--json", &request->json},
               {"--html", &request->html},     {"--svg", &request->svg}};

  if (!value) Fail("%s needs a value, or is no flag of this command; see --help", flag);
  for (size_t t = 0; t < sizeof texts / sizeof *texts; t++)
    if (Same(flag, texts[t].flag)) {
      *texts[t].text = value;
      return;
    }
  if (Same(flag, "--solvers"))
    ChooseSolvers(request, value);
  else if (Same(flag, "--add"))
    AddContender(request, value);
  else if (Same(flag, "--rtol"))
    request->tolerance = ParseNumber(flag, value, 1e-16, 0.5);
  else if (Same(flag, "--repeats"))
    request->repeats = ParseCount(flag, value, 0, 1000000);
  else if (Same(flag, "--steps"))
    request->steps = ParseCount(flag, value, 0, 1000000);
  else if (Same(flag, "--timeout"))
    request->timeout = ParseNumber(flag, value, 0.01, 1e9);
  else if (Same(flag, "--cutoff"))
    request->cutoff = ParseNumber(flag, value, 0, 1e9);
  else
    Fail("there is no flag %s; see --help", flag);
}

static bool IsOptionName(const char *word)
{
  return word[0] == '-' && (word[1] == '-' || isalpha((unsigned char)word[1]));
}

/* A word after a PETSc option is its value, unless it names a problem. Returns how many words were used. */
static int AddPetscOption(Request *request, const char *name, const char *value)
{
  request->user_options = Format("%s %s", request->user_options, name);
  if (!value || IsOptionName(value) || ProblemFind(value) || Same(value, "bratu")) return 1;
  request->user_options = Format(strchr(value, ' ') ? "%s \"%s\"" : "%s %s", request->user_options, value);
  return 2;
}

Request RequestParse(int argc, char **argv)
{
  Request request = {
      .user_options = "", .tolerance = 1e-8, .repeats = 3, .timeout = 300, .cutoff = 20, .command = argv};
  CaseFlags flags = {0};

  for (int i = 1; i < argc && !request.program; i++) {
    const char *word = argv[i];
    if (Same(word, "--help") || Same(word, "-h") || Same(word, "-help") || Same(word, "--list")) {
      (Same(word, "--list") ? PrintLists : PrintHelp)();
      exit(0);
    }
    if (Same(word, "--"))
      request.program = argv + i + 1;
    else if (Same(word, "--quiet"))
      request.quiet = true;
    else if (Same(word, "--verbose"))
      request.verbose = true;
    else if (Same(word, "-np") || strncmp(word, "--", 2) == 0)
      SetFlag(&request, &flags, word, argv[++i]);
    else if (IsOptionName(word))
      i += AddPetscOption(&request, word, argv[i + 1]) - 1;
    else
      AddProblem(&flags, word);
  }
  if (argc == 1) {
    APPEND(flags.problems, "poisson");
    flags.cells = "64";
  }
  ExpandCases(&request, &flags);
  return request;
}

static bool IsDefault(const Contender *contender, const Case *current)
{
  enum { SMALL_GRID = 10000 };
  const Problem *problem = &current->problem;

  /* On a nonsymmetric matrix, every row is under GMRES. */
  if (contender->traits & UNDER_DEFAULT_KSP && current->kind == CASE_PROBLEM) return ProblemIsSymmetric(problem);
  if (ContenderMatches(contender, "default")) return true;
  if (current->kind != CASE_PROBLEM) return false;
  if (contender->traits & IN_DIRECT) return problem->size[0] * problem->size[1] * problem->size[2] <= SMALL_GRID;
  return problem->kind->exact != EXACT_UNKNOWN &&
         (Same(contender->name, "terrace-fmg") || Same(contender->name, "terrace-fft"));
}

static bool IsChosen(const Request *request, const Contender *contender, const Case *current)
{
  for (int w = 0; w < request->solvers.count; w++)
    if (ContenderMatches(contender, request->solvers.at[w])) return true;
  return !request->solvers.count && IsDefault(contender, current);
}

Contenders RequestContenders(const Request *request, const Case *current, bool nonlinear)
{
  const unsigned lacking = current->kind == CASE_MATRIX ? NEEDS_CALLBACKS | NEEDS_ASSEMBLY | NEEDS_BUILT_IN |
                                                              (current->problem.size[0] ? 0U : NEEDS_GRID)
                           : current->kind == CASE_PROGRAM  ? NEEDS_BUILT_IN
                           : current->problem.kind->modulus ? NEEDS_CALLBACKS | NEEDS_ASSEMBLY
                           : current->problem.kind->voxels || current->problem.kind->row ? NEEDS_CALLBACKS
                                                                                         : 0;
  Contenders chosen = {0};

  for (int i = 0; ContenderAt(i); i++) {
    const Contender *contender = ContenderAt(i);
    const bool fits = contender->traits & (nonlinear ? FOR_NONLINEAR : FOR_LINEAR) && !(contender->traits & lacking);
    if (fits && IsChosen(request, contender, current)) APPEND(chosen, *contender);
  }
  for (int i = 0; i < request->added.count; i++) APPEND(chosen, request->added.at[i]);
  return chosen;
}

bool RequestWantHistory(const Request *request)
{
  return request->html != NULL;
}

int RequestRepeats(const Request *request, const Contender *contender, double cold_seconds, double best_peer_seconds)
{
  const bool far_behind = cold_seconds > 0.1 && cold_seconds > 3 * best_peer_seconds;
  return far_behind && request->cutoff > 0 && !ContenderIsTerrace(contender) ? 0 : request->repeats;
}
