/* The reports. Each takes ranked results. */
#ifndef TERRACE_COMPARE_REPORT_H
#define TERRACE_COMPARE_REPORT_H

#include <stdio.h>

#include "result.h"

/* The table that the terminal and the page both show. Line 0 is the heading, and cell 0 the solver. The line of a
   solver that failed has one more cell, which says why. */
typedef LIST(Words) TextTable;

TextTable TableOf(const CaseResult *result);
/* What stands above the table, and the sentences that say how Terrace fared. */
const char *Description(const CaseResult *result);
Words Verdicts(const CaseResult *result);
TextTable SummaryOf(const Results *results);
/* As "12.3 ms". */
const char *Duration(double seconds);

void PrintResult(const CaseResult *result);
void PrintSummary(const Results *results);

typedef void Writer(FILE *file, const Request *request, const Results *results);
Writer WriteCsv, WriteJson, WriteHtml, WriteSvg;

#endif
