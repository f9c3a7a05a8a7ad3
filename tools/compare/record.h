/* How a measuring process (a worker, or the probe in a user's program) talks to the driver: rank 0 appends lines to the
   file that the environment names, and the driver reads them as they come, so a crash loses nothing already measured.

     system UNKNOWNS DIM NX NY NZ LEVELS NONLINEAR SYMMETRIC RANKS_X RANKS_Y RANKS_Z
     prefix TEXT, own OPTIONS    a program's solver, and the options that restate it
     unit SECONDS        one MatMult, or one residual evaluation
     bandwidth BYTES     a second, over all ranks
     picture W H         then W H lines of "pixel VALUE"
     solver INDEX        the lines below are about this contender
     run                 a run starts, and lasts until the next line, if only "pause"
     time SETUP SOLVE    the first is the cold run
     step SETUP SOLVE    after new values
     answer ITERATIONS RESIDUAL     error RATIO     memory OWN PEAK     solves COUNT
     conductivity K IMBALANCE     whole SECONDS, of a program's cold run
     point ITERATION SECONDS RESIDUAL, and then monitored SECONDS, the time of that whole solve
     unused OPTION
     status NAME TEXT    anything but success; the first one stands
     done                the contender is finished */
#ifndef TERRACE_COMPARE_RECORD_H
#define TERRACE_COMPARE_RECORD_H

#define ENV_RECORDS "TERRACE_COMPARE_RECORDS"
/* For a worker: "CASE FIRST_CONTENDER BEST_PEER_SECONDS". */
#define ENV_TASK "TERRACE_COMPARE_TASK"
/* For the probe. Without options it surveys the first solver and ends the program. */
#define ENV_OPTIONS "TERRACE_COMPARE_OPTIONS"
#define ENV_PREFIX "TERRACE_COMPARE_PREFIX"
#define ENV_NONLINEAR "TERRACE_COMPARE_NONLINEAR"
#define ENV_TOLERANCE "TERRACE_COMPARE_TOLERANCE"
#define ENV_MONITOR "TERRACE_COMPARE_MONITOR"
#define ENV_WARM_BYTES "TERRACE_COMPARE_WARM_BYTES"

#endif
