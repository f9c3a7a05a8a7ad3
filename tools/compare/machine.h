/* This process's clock and memory. Memory is measured on Linux with glibc, and reads as zero elsewhere. */
#ifndef TERRACE_COMPARE_MACHINE_H
#define TERRACE_COMPARE_MACHINE_H

#include <stddef.h>

double Seconds(void);

/* Makes malloc keep what is freed, so that a second run touches no new page. */
void HeapKeep(void);
/* Touches all the free heap, and so many bytes more, ahead of a run. */
void HeapWarm(size_t more_bytes);
double HeapBytesInUse(void);

typedef struct {
  double resident, mapped_files;
} MemoryMark;

/* Gives free memory back to the system, so that what follows runs cold, and starts the peak afresh. */
MemoryMark MemoryMarkCold(void);
/* The most memory held since the mark, beyond what was held then; library code paged in meanwhile does not count. */
double MemoryPeakSince(const MemoryMark *mark);
double MemoryPeak(void);

#endif
