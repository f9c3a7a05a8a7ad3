#include "text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void Fail(const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  fputs("terrace-compare: ", stderr);
  vfprintf(stderr, format, arguments);
  fputc('\n', stderr);
  va_end(arguments);
  exit(2);
}

void *Grown(void *items, int count, size_t item_size)
{
  if (count & (count - 1)) return items; /* the capacity is the next power of two */
  void *grown = realloc(items, (count ? 2 * (size_t)count : 1) * item_size);
  if (!grown) Fail("out of memory");
  return grown;
}

char *Format(const char *format, ...)
{
  va_list arguments;
  char *text;
  va_start(arguments, format);
  const int length = vasprintf(&text, format, arguments);
  va_end(arguments);
  if (length < 0) Fail("out of memory");
  return text;
}

Words Split(const char *text, char separator)
{
  Words words = {0};
  for (char *word = Format("%s", text); word;) {
    APPEND(words, word);
    word = strchr(word, separator);
    if (word) *word++ = '\0';
  }
  return words;
}

bool Same(const char *a, const char *b)
{
  return strcmp(a, b) == 0;
}
