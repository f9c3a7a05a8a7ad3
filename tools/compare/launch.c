#include "launch.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "machine.h"
#include "record.h"

typedef struct {
  pid_t pid;
  char *records_path;
  FILE *records, *log;
  double start, last_record; /* when it came */
  bool in_run;
} Child;

static volatile sig_atomic_t interruption;

static void NoteInterruption(int signal_number)
{
  interruption = signal_number;
}

static void HandleInterruptions(void (*handler)(int))
{
  const int signals[] = {SIGINT, SIGTERM, SIGHUP};
  for (size_t s = 0; s < sizeof signals / sizeof *signals; s++)
    if (signal(signals[s], handler) == SIG_IGN) signal(signals[s], SIG_IGN);
}

void ClearProgress(const Request *request)
{
  if (!request->quiet && isatty(STDERR_FILENO)) fputs("\r\033[K", stderr);
}

void ShowProgress(const Session *session)
{
  const CaseResult *result = session->result;
  const int case_number = (int)(result->source - session->request->cases.at) + 1;

  if (session->request->quiet) return;
  ClearProgress(session->request);
  fprintf(stderr, "[%d/%d] %.40s: ", case_number, session->request->cases.count, result->source->name);
  if (result->current < 0)
    fputs("starting", stderr);
  else
    fprintf(stderr, "%s (%d/%d)", result->rows.at[result->current].contender.name, result->current + 1,
            result->rows.count);
  if (!isatty(STDERR_FILENO)) fputc('\n', stderr);
}

static Words CommandLine(const Session *session, char *const command[])
{
  const char *launcher = session->request->launcher;
  const int ranks = session->result->source->ranks;
  Words line = {0};

  if (ranks > 1 || launcher) {
    const Words words = launcher ? Split(launcher, ' ') : (Words){0};
    for (int w = 0; w < words.count; w++)
      if (words.at[w][0]) APPEND(line, words.at[w]);
    if (!line.count) APPEND(line, TERRACE_MPIEXEC);
    APPEND(line, "-n");
    APPEND(line, Format("%d", ranks));
    free(words.at);
  }
  for (int w = 0; command[w]; w++) APPEND(line, command[w]);
  APPEND(line, NULL);
  return line;
}

static _Noreturn void BecomeChild(const Child *child, const Words *line, const Words *environment, bool show_output,
                                  bool show_errors)
{
  setpgid(0, 0); /* so that a time limit can stop whatever it starts */
  dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
  if (!show_output) dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
  if (!show_errors) dup2(fileno(child->log), STDERR_FILENO);
  signal(SIGTTOU, SIG_IGN);
  setenv(ENV_RECORDS, child->records_path, 1);
  for (int e = 0; e < environment->count; e++) putenv((char *)environment->at[e]);
  execvp(line->at[0], (char *const *)line->at);
  fprintf(stderr, "cannot run %s: %s\n", line->at[0], strerror(errno));
  _exit(127);
}

static Child Start(const Session *session, char *const command[], const Words *environment, bool show_output)
{
  const char *directory = getenv("TMPDIR");
  const bool verbose = session->request->verbose;
  const Words line = CommandLine(session, command);
  Child child = {.records_path =
                     Format("%s/terrace-compare-XXXXXX", directory && directory[0] == '/' ? directory : "/tmp")};
  const int descriptor = mkstemp(child.records_path);

  if (descriptor < 0 || !(child.records = fdopen(descriptor, "r")) || !(child.log = tmpfile()))
    Fail("cannot make the temporary file %s: %s", child.records_path, strerror(errno));
  fflush(NULL);
  child.pid = fork();
  if (child.pid < 0) Fail("cannot start a process: %s", strerror(errno));
  if (child.pid == 0) BecomeChild(&child, &line, environment, show_output || verbose, verbose);
  child.start = child.last_record = Seconds();
  free(line.at);
  return child;
}

static bool IsPeerRunning(const CaseResult *result)
{
  return result->current >= 0 && !ContenderIsTerrace(&result->rows.at[result->current].contender);
}

double BestPeerSeconds(const CaseResult *result)
{
  double best = INFINITY;
  for (int r = 0; r < result->rows.count; r++) {
    const Row *row = &result->rows.at[r];
    if (row->done && RowIsRanked(row) && !ContenderIsTerrace(&row->contender)) best = fmin(best, RowFigures(row).cold);
  }
  return best;
}

/* Reads the whole lines that have arrived. */
static void ReadRecords(const Session *session, Child *child)
{
  char *line = NULL;
  size_t capacity = 0;

  clearerr(child->records);
  for (ssize_t length; (length = getline(&line, &capacity, child->records)) > 0;) {
    if (line[length - 1] != '\n') {
      fseek(child->records, -(long)length, SEEK_CUR);
      break;
    }
    line[length - 1] = '\0';
    ResultRead(session->result, line);
    if (strncmp(line, "solver ", 7) == 0) ShowProgress(session);
    child->in_run = Same(line, "run");
    child->last_record = Seconds();
  }
  free(line);
}

static void Pause(void)
{
  nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
}

/* Asks first, so that a launcher can take its ranks with it. */
static void Stop(const Child *child)
{
  const double deadline = Seconds() + 5;

  kill(-child->pid, SIGTERM);
  while (Seconds() < deadline) {
    if (waitpid(child->pid, NULL, WNOHANG)) return;
    Pause();
  }
  kill(-child->pid, SIGKILL);
  waitpid(child->pid, NULL, 0);
}

/* Records why, if the child has had its time. */
static bool IsOutOfTime(const Session *session, const Child *child)
{
  const Request *request = session->request;
  const double waited = Seconds() - child->last_record;
  const double cutoff = fmax(1, request->cutoff * BestPeerSeconds(session->result));

  if ((session->result->source->kind == CASE_PROGRAM ? Seconds() - child->start : waited) > request->timeout) {
    ResultFail(session->result, "timeout", Format("stopped after %g s (--timeout)", request->timeout));
    return true;
  }
  if (child->in_run && request->cutoff > 0 && IsPeerRunning(session->result) && waited > cutoff) {
    ResultFail(session->result, "timeout",
               Format("stopped after %.3g s, over %g times the best peer (--cutoff)", cutoff, request->cutoff));
    return true;
  }
  return false;
}

/* The last line before any rule of dashes, with which a launcher opens its own messages; failing that, the next. */
static const char *LastWords(FILE *log)
{
  char line[256], kept[256] = "";
  bool after_rule = false;

  rewind(log);
  while (!(after_rule && kept[0]) && fgets(line, sizeof line, log)) {
    line[strcspn(line, "\r\n")] = '\0';
    if (strncmp(line, "-----", 5) == 0)
      after_rule = true;
    else if (line[0])
      memcpy(kept, line, sizeof kept);
  }
  return kept[0] ? Format("; it printed: %s", kept) : "";
}

static void RecordEnding(CaseResult *result, const Child *child, int status)
{
  if (WIFSIGNALED(status))
    ResultFail(result, "crashed", Format("%s%s", strsignal(WTERMSIG(status)), LastWords(child->log)));
  else if (WEXITSTATUS(status))
    ResultFail(result, "crashed", Format("exit status %d%s", WEXITSTATUS(status), LastWords(child->log)));
}

void Launch(const Session *session, char *const command[], const Words *environment, bool show_output)
{
  HandleInterruptions(NoteInterruption);
  Child child = Start(session, command, environment, show_output);
  for (bool running = true; running;) {
    int status = 0;
    Pause();
    running = waitpid(child.pid, &status, WNOHANG) == 0;
    ReadRecords(session, &child);
    if (!running) RecordEnding(session->result, &child, status);
    if (running && (interruption || IsOutOfTime(session, &child))) {
      Stop(&child);
      running = false;
    }
  }
  fclose(child.records);
  fclose(child.log);
  unlink(child.records_path);
  free(child.records_path);
  HandleInterruptions(SIG_DFL);
  if (interruption) raise(interruption);
}
