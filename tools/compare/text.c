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
  /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): raised wrongly when files are checked together */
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

/* The length of the UTF-8 sequence that starts here, or 0 if there is none. */
static int SequenceLength(const unsigned char *c)
{
  const int length = *c < 0x80 ? 1 : *c < 0xc2 ? 0 : *c < 0xe0 ? 2 : *c < 0xf0 ? 3 : *c < 0xf5 ? 4 : 0;
  for (int i = 1; i < length; i++)
    if ((c[i] & 0xc0) != 0x80) return 0;
  const bool overlong = (*c == 0xe0 && c[1] < 0xa0) || (*c == 0xf0 && c[1] < 0x90);
  const bool no_character = (*c == 0xed && c[1] >= 0xa0) || (*c == 0xf4 && c[1] >= 0x90);
  return overlong || no_character ? 0 : length;
}

char *Printable(const char *text)
{
  char *copy = Format("%s", text);
  for (unsigned char *c = (unsigned char *)copy; *c; c += SequenceLength(c)) {
    if (*c < ' ' || *c == 0x7f) *c = ' ';
    if (!SequenceLength(c)) *c = '?';
  }
  return copy;
}

bool Same(const char *a, const char *b)
{
  return strcmp(a, b) == 0;
}
