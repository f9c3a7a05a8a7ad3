/* Memory and strings for the parts of the command that run without PETSc. Running out of memory ends the command. */
#ifndef TERRACE_COMPARE_TEXT_H
#define TERRACE_COMPARE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* Prints "terrace-compare: ..." and exits with status 2. */
_Noreturn void Fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Returns the array, perhaps moved, with room for one more item than count. */
void *Grown(void *items, int count, size_t item_size);

#define LIST(Type)                                                                                                     \
  struct {                                                                                                             \
    Type *at;                                                                                                          \
    int count;                                                                                                         \
  }
#define APPEND(list, ...)                                                                                              \
  ((list).at = Grown((list).at, (list).count, sizeof *(list).at), (list).at[(list).count] = (__VA_ARGS__),             \
   (list).count++)

typedef LIST(double) Numbers;
typedef LIST(const char *) Words;

/* The string lasts until the process ends. */
char *Format(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* The parts of text between separators, empty ones included. */
Words Split(const char *text, char separator);
/* A copy in which control characters are spaces, and bytes that are not UTF-8 are question marks. */
char *Printable(const char *text);
bool Same(const char *a, const char *b);

#endif
