/* -pc_type terrace_adi */
#include "classic/adi/adi.h"
#include "petsc/pc/classic.h"

typedef struct {
  Classic classic;
  Adi adi;
} PCTerraceADI;

static PetscErrorCode Finish(Classic *classic)
{
  const AdiSettings settings = {(int)classic->given[ADI_PARAMETERS], classic->given[ADI_LOW], classic->given[ADI_HIGH]};
  Adi *adi = &((PCTerraceADI *)classic)->adi;
  const Field *b = classic->b;

  PetscFunctionBegin;
  PetscCall(FieldCreate(classic->arena, b->grid, b->precision, b->components, &classic->x));
  PetscCall(AdiCreate(classic->arena, classic->system->op, settings, adi));
  classic->in_use[ADI_PARAMETERS] = adi->settings.parameters;
  classic->in_use[ADI_LOW] = adi->settings.low;
  classic->in_use[ADI_HIGH] = adi->settings.high;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Classic *classic, double largest PETSC_UNUSED)
{
  return AdiCycle(&((PCTerraceADI *)classic)->adi, classic->x, classic->b);
}

static PetscErrorCode View(const Preconditioner *base, PetscViewer viewer)
{
  return base->built ? AdiView(&((const PCTerraceADI *)base)->adi, viewer) : PETSC_SUCCESS;
}

PetscErrorCode PCCreate_TerraceADI(PC pc)
{
  static const ClassicType type = {CLASSIC_OPERATIONS(PCTERRACEADI, PCTerraceADI, ClassicApply, View),
                                   "Terrace ADI options", Finish, Solve};

  return ClassicCreate(pc, &type);
}
