/* What boundary.c gives to the Go side. */
#include <stdlib.h>

#include "sbtd.h"

/* Keeps a copy of the message for sbtd_last_error on this thread. */
void terracini_set_error(const char *message);

/* Calls options.allreduce, which Go cannot do itself. */
int terracini_allreduce(const sbtd_options *options, double *x, int64_t count);
