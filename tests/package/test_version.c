/* The version macros order versions as numbers do, in code and in #if. Prints the header's version. */
#include "support/fixture.h"

#if !TERRACE_VERSION_GE(0, 1, 0) || TERRACE_VERSION_LT(0, 0, 99)
#error "The macros put this version before the first release"
#endif

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  /* Every version whose three numbers are each one less than this version's, the same, or one more. */
  for (int n = 0; n < 27; n++) {
    const int major = TERRACE_VERSION_MAJOR + n / 9 - 1, minor = TERRACE_VERSION_MINOR + n / 3 % 3 - 1,
              subminor = TERRACE_VERSION_SUBMINOR + n % 3 - 1, same = 13;
    Expect(TERRACE_VERSION_EQ(major, minor, subminor) == (same == n) &&
               TERRACE_VERSION_LT(major, minor, subminor) == (same < n) &&
               TERRACE_VERSION_LE(major, minor, subminor) == (same <= n) &&
               TERRACE_VERSION_GT(major, minor, subminor) == (same > n) &&
               TERRACE_VERSION_GE(major, minor, subminor) == (same >= n),
           "A comparison with %d.%d.%d is wrong", major, minor, subminor);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Version %d.%d.%d\n", TERRACE_VERSION_MAJOR, TERRACE_VERSION_MINOR,
                        TERRACE_VERSION_SUBMINOR));
  PetscCall(PetscFinalize());
  return 0;
}
