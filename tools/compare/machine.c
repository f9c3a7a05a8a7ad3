#include "machine.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
#include <malloc.h>
#define HAVE_HEAP_CONTROL
#endif

double Seconds(void)
{
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void HeapKeep(void)
{
#ifdef HAVE_HEAP_CONTROL
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
#endif
}

/* In small blocks, which find their way into the gaps between live ones. */
void HeapWarm(size_t more_bytes)
{
#ifdef HAVE_HEAP_CONTROL
  enum { BLOCK = 1 << 15, PAGE = 4096 };
  void *blocks = NULL; /* each points to the one before */

  for (size_t left = (mallinfo2().fordblks + more_bytes) / BLOCK; left; left--) {
    char *block = malloc(BLOCK);
    if (!block) break;
    for (size_t i = 0; i < BLOCK; i += PAGE) ((volatile char *)block)[i] = 1;
    *(void **)block = blocks;
    blocks = block;
  }
  while (blocks) {
    void *earlier = *(void **)blocks;
    free(blocks);
    blocks = earlier;
  }
#else
  (void)more_bytes;
#endif
}

double HeapBytesInUse(void)
{
#ifdef HAVE_HEAP_CONTROL
  const struct mallinfo2 heap = mallinfo2();
  return (double)(heap.uordblks + heap.hblkhd);
#else
  return 0;
#endif
}

static double StatusBytes(const char *field)
{
  FILE *status = fopen("/proc/self/status", "r");
  char line[256];
  double kilobytes = 0;

  if (!status) return 0;
  while (fgets(line, sizeof line, status))
    if (strncmp(line, field, strlen(field)) == 0) kilobytes = strtod(line + strlen(field), NULL);
  fclose(status);
  return 1024 * kilobytes;
}

static double MappedFiles(void)
{
  return StatusBytes("RssFile:") + StatusBytes("RssShmem:");
}

MemoryMark MemoryMarkCold(void)
{
#ifdef HAVE_HEAP_CONTROL
  malloc_trim(0);
#endif
  FILE *control = fopen("/proc/self/clear_refs", "w");
  if (control) {
    fputs("5", control); /* proc(5): resets the peak resident size */
    fclose(control);
  }
  return (MemoryMark){StatusBytes("VmRSS:"), MappedFiles()};
}

double MemoryPeak(void)
{
  return StatusBytes("VmHWM:");
}

double MemoryPeakSince(const MemoryMark *mark)
{
  return fmax(0, MemoryPeak() - mark->resident - (MappedFiles() - mark->mapped_files));
}
