/* Terrace's methods and its peers at their best settings. Peers that are never very slow come first, so that the
   others can be cut short. */
#include "contender.h"

#include <fnmatch.h>
#include <string.h>

#define PCMG "-pc_type mg -pc_mg_levels LEVELS"
#define PCMG_TUNED PCMG " -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1"
#define PFMG "-dm_mat_type hyprestruct -pc_type pfmg"
#define BOOMERAMG_TUNED                                                                                                \
  "-pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "                        \
  "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_agg_nl 1"
#define NEWTON "-snes_type newtonls -snes_ksp_ew "
#define FAS "-snes_type fas -snes_fas_levels LEVELS"
#define STATIONARY "-ksp_type richardson -ksp_max_it 1000000 "
#define RELAXATION                                                                                                     \
  STATIONARY "-pc_type terrace -pc_terrace_levels 1 -pc_terrace_pre_sweeps 1 -pc_terrace_post_sweeps 0 "               \
             "-pc_terrace_omega 1 -pc_terrace_smoother "
#define TEXTBOOK                                                                                                       \
  "-ksp_type richardson -pc_type terrace -pc_terrace_smoother redblack -pc_terrace_omega 1 "                           \
  "-pc_terrace_pre_sweeps 1 -pc_terrace_post_sweeps 1 -pc_terrace_prolongation linear -pc_terrace_restriction full "   \
  "-pc_terrace_coarse_operator rediscretize -pc_terrace_cycle_type "

static const Contender table[] = {
    {"terrace", FOR_LINEAR | IN_TUNED, "-pc_type terrace"},
    {"terrace-multigrid", FOR_LINEAR, "-pc_type terrace -pc_terrace_rapid false"},
    {"terrace-richardson", FOR_LINEAR | IN_TUNED, "-pc_type terrace -ksp_type richardson"},
    {"terrace-gmres", FOR_LINEAR | IN_UNTUNED | UNDER_DEFAULT_KSP, "-pc_type terrace"},
    {"terrace-fmg", FOR_LINEAR | NEEDS_BUILT_IN | STOPS_AT_TRUNCATION,
     "-pc_type terrace -ksp_type preonly -pc_terrace_cycle_type full"},
    {"terrace-fft", FOR_LINEAR | IN_CLASSICAL, "-pc_type terrace_fft -ksp_type preonly"},
    {"terrace-textbook-v", FOR_LINEAR | IN_CLASSICAL, TEXTBOOK "v"},
    {"terrace-textbook-w", FOR_LINEAR | IN_CLASSICAL, TEXTBOOK "w"},
    {"terrace-adi", FOR_LINEAR | IN_CLASSICAL, STATIONARY "-pc_type terrace_adi"},
    {"terrace-sor", FOR_LINEAR | IN_CLASSICAL, STATIONARY "-pc_type terrace_sor"},
    {"terrace-alternating-line", FOR_LINEAR | IN_CLASSICAL, RELAXATION "alternating_line"},
    {"terrace-alternating-zebra", FOR_LINEAR | IN_CLASSICAL, RELAXATION "alternating_zebra"},
    {"terrace-line", FOR_LINEAR | IN_CLASSICAL, RELAXATION "line"},
    {"terrace-zebra", FOR_LINEAR | IN_CLASSICAL, RELAXATION "zebra"},
    {"terrace-red-black", FOR_LINEAR | IN_CLASSICAL, RELAXATION "redblack"},
    {"terrace-gauss-seidel", FOR_LINEAR | IN_CLASSICAL, RELAXATION "lexicographic"},
    {"terrace-jacobi", FOR_LINEAR | IN_CLASSICAL, RELAXATION "jacobi"},

    {"pfmg-red-black", FOR_LINEAR | NEEDS_ASSEMBLY | IN_TUNED,
     PFMG " -pc_pfmg_relax_type symmetric-Red/Black-Gauss-Seidel -pc_pfmg_rap_type non-Galerkin"},
    {"pfmg", FOR_LINEAR | NEEDS_ASSEMBLY | IN_TUNED, PFMG},
    {"boomeramg-tuned", FOR_LINEAR | IN_TUNED, BOOMERAMG_TUNED},
    {"pcmg-tuned", FOR_LINEAR | NEEDS_CALLBACKS | IN_TUNED, PCMG_TUNED},
    {"pcmg-galerkin", FOR_LINEAR | NEEDS_GRID | IN_TUNED, PCMG_TUNED " -pc_mg_galerkin both"},
    {"boomeramg", FOR_LINEAR | IN_UNTUNED, "-pc_type hypre"},
    {"pcmg", FOR_LINEAR | NEEDS_CALLBACKS | IN_UNTUNED, PCMG},
    {"gamg", FOR_LINEAR | IN_UNTUNED, "-pc_type gamg"},
    {"lu", FOR_LINEAR | IN_DIRECT, "-pc_type lu -ksp_type preonly"},
    {"cholesky", FOR_LINEAR | NEEDS_SYMMETRY | IN_DIRECT,
     "-pc_type cholesky -pc_factor_mat_ordering_type nd -ksp_type preonly"},
    {"icc", FOR_LINEAR | NEEDS_SYMMETRY | IN_DIRECT, "-pc_type bjacobi -sub_pc_type icc"},

    {"terrace", FOR_NONLINEAR | IN_TUNED, "-snes_type terrace"},
    {"terrace-all-grids", FOR_NONLINEAR | NEEDS_BUILT_IN | IN_TUNED, "-snes_type terrace -snes_terrace_grids all"},
    {"terrace-truncation", FOR_NONLINEAR | NEEDS_BUILT_IN | IN_TUNED | STOPS_AT_TRUNCATION,
     "-snes_type terrace -snes_terrace_truncation"},
    {"terrace-fas", FOR_NONLINEAR, "-snes_type terrace -snes_terrace_method fas"},
    {"terrace-newton", FOR_NONLINEAR, "-snes_type terrace -snes_terrace_method newton"},
    {"terrace-in-newton", FOR_NONLINEAR | IN_UNTUNED, NEWTON "-pc_type terrace"},
    {"fas-tuned", FOR_NONLINEAR | IN_TUNED,
     FAS " -fas_levels_snes_type ngs -fas_levels_snes_ngs_sweeps 2 -fas_levels_snes_ngs_max_it 1 "
         "-fas_levels_snes_max_it 1 -fas_levels_snes_norm_schedule none"},
    {"newton-sequence", FOR_NONLINEAR | NEEDS_BUILT_IN | IN_TUNED,
     NEWTON "-snes_grid_sequence COARSENINGS -pc_type mg -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1"},
    {"newton-pcmg-tuned", FOR_NONLINEAR | IN_TUNED, NEWTON PCMG_TUNED},
    {"newton-pcmg-galerkin", FOR_NONLINEAR | IN_UNTUNED, NEWTON PCMG_TUNED " -pc_mg_galerkin both"},
    {"fas", FOR_NONLINEAR | IN_UNTUNED, FAS},
    {"newton-pcmg", FOR_NONLINEAR | IN_UNTUNED, "-snes_type newtonls " PCMG},
    {"newton-boomeramg", FOR_NONLINEAR | IN_UNTUNED, NEWTON BOOMERAMG_TUNED},
    {"newton-gamg", FOR_NONLINEAR | IN_UNTUNED, NEWTON "-pc_type gamg"},
};

const Contender *ContenderAt(int index)
{
  return index >= 0 && (size_t)index < sizeof table / sizeof *table ? &table[index] : NULL;
}

bool ContenderIsTerrace(const Contender *contender)
{
  return strstr(contender->options, "terrace") != NULL;
}

bool ContenderMatches(const Contender *contender, const char *word)
{
  static const struct {
    const char *name;
    unsigned traits;
  } groups[] = {
      {"default", IN_TUNED | IN_UNTUNED}, {"tuned", IN_TUNED}, {"direct", IN_DIRECT}, {"classical", IN_CLASSICAL}};
  for (size_t g = 0; g < sizeof groups / sizeof *groups; g++)
    if (Same(word, groups[g].name)) return (contender->traits & groups[g].traits) != 0;
  return fnmatch(word, contender->name, 0) == 0;
}

const char *ContenderRefusal(const Contender *contender, const SolveFacts *facts)
{
  if (facts->levels < 2 && (strstr(contender->options, "LEVELS") || strstr(contender->options, "COARSENINGS")))
    return "it needs a DMDA whose sizes halve";
  if (!facts->suits_pfmg && strstr(contender->options, "hyprestruct"))
    return "PETSc's interface to PFMG takes only 7-point stencils in 3D";
  if (!facts->symmetric && contender->traits & NEEDS_SYMMETRY) return "it needs a symmetric matrix";
  return NULL;
}

static const char *WithNumber(const char *text, const char *word, int number)
{
  for (const char *found; (found = strstr(text, word));)
    text = Format("%.*s%d%s", (int)(found - text), text, number, found + strlen(word));
  return text;
}

const char *ContenderOptions(const Contender *contender, const SolveFacts *facts)
{
  const bool by_default = contender->traits & UNDER_DEFAULT_KSP;
  const char *method = by_default && !facts->has_own_ksp ? ""
                       : by_default || !facts->symmetric ? "-ksp_type gmres"
                                                         : "-ksp_type cg";
  const char *rule = facts->nonlinear ? Format("-snes_rtol %.17g -snes_stol 0 -snes_max_it 100", facts->tolerance)
                                      : Format("%s -ksp_norm_type unpreconditioned -ksp_rtol %.17g -ksp_max_it 500",
                                               method, facts->tolerance);
  const char *own =
      WithNumber(WithNumber(contender->options, "LEVELS", facts->levels), "COARSENINGS", facts->levels - 1);
  return Format("%s %s %s", rule, own, facts->user_options);
}
