/* Tells the files that people have in place of PETSc's binary ones. */
#ifndef TERRACE_COMPARE_SAVED_FILE_H
#define TERRACE_COMPARE_SAVED_FILE_H

#include <stdbool.h>

/* Ends the program, with the way to convert it, if the file is unreadable or in another well-known format. */
void SavedFileCheck(const char *path, bool is_matrix);

#endif
