/* Each decision is a table of rules. The first that holds is taken, and then the user's setting overrules it. */
#ifndef TERRACE_RULE_H
#define TERRACE_RULE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  bool holds;
  double choice;
  const char *reason; /* reads on from "because"; NULL where there is nothing to say */
} Rule;

/* The last rule of a table always holds. */
static inline Rule FirstThatHolds(const Rule rules[])
{
  while (!rules->holds) rules++;
  return *rules;
}

/* Gives the choice, and its reason unless why is NULL. */
static inline double Decide(const Rule rules[], bool asked, double wish, const char **why)
{
  const Rule rule = asked ? (Rule){true, wish, "that was asked for"} : FirstThatHolds(rules);

  if (why) *why = rule.reason;
  return rule.choice;
}

static const char TEXTBOOK[] = "the textbook method has that";

#endif
