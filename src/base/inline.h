#ifndef TERRACE_INLINE_H
#define TERRACE_INLINE_H

/* For a function that the compiler must specialise for its callers' constant arguments. */
#define INLINE static inline __attribute__((always_inline))

#endif
