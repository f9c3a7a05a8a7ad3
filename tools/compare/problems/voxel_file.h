/* A user's volume: a NumPy .npy file, or bare values. A mistake in the file or its flags ends the command. */
#ifndef TERRACE_COMPARE_VOXEL_FILE_H
#define TERRACE_COMPARE_VOXEL_FILE_H

#include "problem.h"

/* Reads only the file's header. size is NULL, or that of --size; dtype and conductivities are as typed, or NULL. */
Problem VoxelFileOpen(const char *path, const PetscInt size[3], const char *dtype, const char *conductivities);

/* Checks that every voxel has a conductivity, reading a little at a time. Each rank later reads only its own part. */
void VoxelFileCheck(const Problem *problem);

#endif
