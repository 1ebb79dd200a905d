/* Terracini: how far a tensor decomposition can be trusted. This header is C99 and C++.
 *
 * Arrays. A matrix is column-major with a leading dimension, as in LAPACK: entry (i, j) is
 * a[i + j*ld]. A tensor is contiguous with its first index fastest, as in Fortran. Modes, terms
 * and slices count from 0. No buffer is kept after a call, and a data tensor is read in place.
 *
 * Errors. Each function returns SBTD_OK or an error code, and sbtd_last_error has the message.
 * After an error, an output is NULL, NaN or 0 unless its function says otherwise. A null pointer, a
 * bad size and a freed handle are errors. A buffer shorter than its sizes say cannot be noticed.
 *
 * Threads. Any thread may call, and threads may share handles, which never change. No function
 * may be called from a signal handler. The environment variable GOMAXPROCS bounds the cores used.
 *
 * Processes. In a child forked after the library was loaded, every call gives SBTD_ERR_FORKED.
 * The library cannot be unloaded.
 *
 * Compatibility. A program built against libsbtd.so.1 keeps working with every later one.
 * Functions, error codes, keys and options may be added.
 */
#ifndef SBTD_H
#define SBTD_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Errors ---- */

enum {
    SBTD_OK = 0,
    SBTD_ERR_SHAPE = 1,        /* a pointer is null, or sizes are bad or do not match */
    SBTD_ERR_OPTION = 2,       /* an option, key or other argument is outside its range */
    SBTD_ERR_HANDLE = 3,       /* a handle is null, freed or of the wrong type */
    SBTD_ERR_NOT_FINITE = 4,   /* a NaN or an infinity, given or reached by overflow */
    SBTD_ERR_ZERO = 5,         /* a term or tensor is zero */
    SBTD_ERR_RANK = 6,         /* a factor, core or bond has a lower rank than its size */
    SBTD_ERR_ACCURACY = 7,     /* the method could not reach the promised accuracy */
    SBTD_ERR_MEMORY = 8,       /* the job needs more memory than its limit, and was not started */
    SBTD_ERR_FORMAT = 9,       /* a file is damaged, ambiguous, too large or holds no model */
    SBTD_ERR_IO = 10,          /* a file could not be read or written */
    SBTD_ERR_INTERRUPTED = 11, /* the flag that options.interrupt points to was set */
    SBTD_ERR_FORKED = 12,      /* this process was forked after the library was loaded */
    SBTD_ERR_INTERNAL = 13     /* a fault in the library */
};

/* The message, in UTF-8, of the last call on this thread that failed, or "" if none has.
 * It is valid until the thread's next call. */
const char *sbtd_last_error(void);

/* ---- The condition number in one call ---- */

/* Sets *kappa to the condition number of the CPD whose factor d is the dims[d] x rank matrix
 * factors[d], with ld[d] >= dims[d]. To first order, an error of norm e in the tensor moves the
 * terms by at most kappa*e. It is +infinity if the tensor does not determine them. Its relative
 * error is at most 1e-8 + 10*kappa*2^-52. The weights of the terms do not change it. */
int sbtd_cpd_kappa(int order, const int64_t *dims, int64_t rank, const double *const *factors,
                   const int64_t *ld, double *kappa);

/* ---- Options ---- */

/* What the slices of one mode are. Any field may be NULL. Texts are in UTF-8. */
typedef struct sbtd_axis {
    const char *name;          /* what the mode measures */
    const double *values;      /* a number for each slice, such as its wavelength */
    const char *const *labels; /* a name for each slice */
} sbtd_axis;

/* NULL in place of the options, and 0 or NULL in a field, mean the default. Start from
 * sbtd_default_options(). A function ignores the fields that are listed for others. */
typedef struct sbtd_options {
    size_t size; /* sizeof(sbtd_options) in the caller's build, which lets the struct grow */

    /* For every function that computes. */
    const char *method;  /* of kappa: "auto", "direct", "compressed", "gram" or "iterative" */
    const char *backend; /* "gonum", or "openblas", the default where it is built in */
    int64_t max_memory;  /* bytes that one call may allocate; by default half of the machine's */
    /* Another thread or a signal handler sets *interrupt to nonzero to end the call. */
    const volatile int *interrupt;

    /* For sbtd_condition. */
    int64_t terms; /* nonzero: give the condition number of each term too */

    /* For the functions on data. */
    const double *weights;      /* of the data's size: 1/sigma, or 0 to leave an entry out */
    const int64_t *nonnegative; /* the modes of a CPD whose factors may not be negative */
    int64_t nonnegative_count;

    /* For sbtd_assess and sbtd_rank. */
    int64_t jackknife; /* nonzero: only the samples are independent, and the errors allow for that */
    int64_t samples;   /* the mode of the samples; it needs jackknife */

    /* For sbtd_fit, sbtd_fit_from and sbtd_rank. */
    int64_t starts;         /* by default 1, and 6 in sbtd_rank */
    uint64_t seed;          /* of the random starts */
    int64_t workers;        /* another name for jobs */
    int64_t max_iterations; /* steps of each start; by default 1000 */
    double tolerance;       /* another name for tol */
    double target;          /* stop at this relative error */
    int64_t no_compression; /* another name for no_compress */

    /* For sbtd_assess, which also takes seed and jobs for its halves. sbtd_project takes level. */
    double level;   /* of the intervals; by default 0.95 */
    int64_t halves; /* random splits of the samples to refit and compare; it needs jackknife */

    /* For the functions on data, whose dims are always those of the whole tensor.
     * A list of entries: if absent is set, data and weights have a number for each of count entries,
     * and indices[k + d*count] is the index of entry k in mode d. */
    const char *absent; /* what the other entries are: "zero" or "missing" */
    const int64_t *indices;
    int64_t count;
    int64_t sum_repeats; /* nonzero: add up the values that have one index, and do not refuse them */
    /* A block: if extent is set, data and weights are the block of that size whose first entry has
     * the index offset. The blocks of all processes must tile the tensor. */
    const int64_t *offset, *extent;
    int64_t row_major;   /* nonzero: in dense data and weights the last index runs fastest */
    const char *storage; /* the form to work in: "auto", "dense" or "entries" */
    /* Many processes, each with a block or a share of a list, which may be empty. allreduce replaces
     * x by its sum over them, as MPI_Allreduce in place does, and returns 0. It is called only on the
     * thread that made the call, and count is at most 2^24. Every process makes the same call and
     * gets the same result. If one fails or is interrupted, all get an error. */
    int (*allreduce)(double *x, int64_t count, void *context);
    void *context;

    const char *language; /* of the advice in a result's text: "c" or "python" */

    /* For the functions that fit. To set one of these and its other name is an error. */
    int64_t jobs;        /* starts that run at once; by default one on each core */
    int64_t no_compress; /* nonzero: take every step on the full tensor */

    /* For the functions on data. With an axis for each mode, results name the slices, a fitted model
     * has their labels, and the rows of a given model that has labels are matched to them. */
    const sbtd_axis *axes;
    const char *reading; /* a line for the text, on how the data was read */
    const char *command; /* the call that repeats the work, for the page */
    const char *refit;   /* the call that finishes the fit of an assessed model, for the advice */
    /* Nonzero: the result of sbtd_assess or sbtd_rank holds the residuals, so that its page shows them
     * too. They take as much memory as the data. It is ignored with allreduce. */
    int64_t report;

    /* For the functions that fit: stop if no step lowers the error by this fraction; by default 1e-10. */
    double tol;
} sbtd_options;

static inline sbtd_options sbtd_default_options(void) {
    sbtd_options options;
    memset(&options, 0, sizeof options);
    options.size = sizeof options;
    return options;
}

enum { SBTD_DETECT = 0, SBTD_YES = 1, SBTD_NO = 2 };

/* How to read a file that leaves a question open. The defaults work as in sbtd_options. */
typedef struct sbtd_read_options {
    size_t size;
    const char *var;    /* the variable or sheet, or a list of factors such as "A,B,C" */
    const int64_t *ll1; /* read three factors as (L,L,1) terms with these L */
    int64_t ll1_count;
    int64_t transpose;     /* SBTD_YES or SBTD_NO: the factors have a row for each term */
    int64_t header;        /* the same: a table starts with a row of names */
    int64_t index;         /* the same: a table starts with a column of labels */
    int64_t decimal;       /* the decimal mark of a table, '.' or ',' */
    int64_t max_file_size; /* bytes; by default 4 GiB, or the default memory limit if less */

    /* For sbtd_read_data. */
    const char *weights_var; /* the variable that holds the weights */
    const char *absent;      /* what an entry is that a list leaves out: "zero" or "missing" */
    int64_t sum_repeats;     /* nonzero: add up the entries of a list that have one index */
} sbtd_read_options;

static inline sbtd_read_options sbtd_default_read_options(void) {
    sbtd_read_options options;
    memset(&options, 0, sizeof options);
    options.size = sizeof options;
    return options;
}

/* ---- Models ---- */

/* A sum of terms of one size. It holds its own copy of their numbers. */
typedef struct sbtd_model sbtd_model;

/* A CPD, with the arguments of sbtd_cpd_kappa. weights has rank entries, or is NULL for all 1. */
int sbtd_new_cpd(int order, const int64_t *dims, int64_t rank, const double *weights,
                 const double *const *factors, const int64_t *ld, sbtd_model **model);

/* One Tucker term. core is ranks[0] x ... x ranks[order-1], and factor d is dims[d] x ranks[d]. */
int sbtd_new_tucker(int order, const int64_t *dims, const int64_t *ranks, const double *core,
                    const double *const *factors, const int64_t *ld, sbtd_model **model);

/* One tensor train. ranks has order+1 bond ranks, of which the first and last are 1, and
 * cores[d] is the tensor of size ranks[d] x dims[d] x ranks[d+1]. */
int sbtd_new_train(int order, const int64_t *dims, const int64_t *ranks, const double *const *cores,
                   sbtd_model **model);

/* The terms of all the parts, in order. The parts remain the caller's to free. */
int sbtd_new_sum(int64_t count, sbtd_model *const *parts, sbtd_model **model);

/* The same model with an axis for each mode, which says what the rows of its factors are. */
int sbtd_label_model(const sbtd_model *model, const sbtd_axis *axes, sbtd_model **labelled);

/* The model in a file of any format that the command sbtd reads, with its labels. */
int sbtd_read_model(const char *path, const sbtd_read_options *options, sbtd_model **model);

/* A CPD from a file for each factor. */
int sbtd_read_factors(int64_t count, const char *const *paths, const sbtd_read_options *options,
                      sbtd_model **model);

/* Writes a .json, .npz or .mat file with the labels, which appears whole or not at all. */
int sbtd_write_model(const char *path, const sbtd_model *model);

/* Frees a model; NULL is allowed. Calls that are using it finish unharmed. */
int sbtd_free_model(sbtd_model *model);

/* ---- Results ---- */

/* Values under keys, which are the JSON keys of the command. The manual's page "Results" defines
 * them, and an error for an unknown key lists them. Each is a number, a text, a list, or has an
 * array for each mode. A truth value is the number 0 or 1, and a list of texts is one text with a
 * line for each. A value that cannot be given, or was not asked for, is NaN or has no rows.
 * The texts "text", "json" and "html" are the whole result as the command gives it. The text
 * "warning" says so if labels could not be matched, or the page lacks its residuals. The text
 * "tables" has a line of JSON for each table of --export, with its values column by column. */
typedef struct sbtd_result sbtd_result;

int sbtd_get_number(const sbtd_result *result, const char *key, double *number);

/* The text, in UTF-8, is valid until the result is freed. */
int sbtd_get_text(const sbtd_result *result, const char *key, const char **text);

/* The size of an array. mode is 0 unless the key has an array for each mode. A list is one column. */
int sbtd_get_size(const sbtd_result *result, const char *key, int mode, int64_t *rows, int64_t *cols);

/* Copies an array into a. rows and cols must be its size, and ld >= rows. */
int sbtd_get_array(const sbtd_result *result, const char *key, int mode, int64_t rows, int64_t cols,
                   double *a, int64_t ld);

/* The model of a fit, as a new handle that outlives the result. */
int sbtd_get_model(const sbtd_result *result, sbtd_model **model);

/* The fit of one rank in the result of sbtd_rank, as a new handle that outlives that result. */
int sbtd_get_fit(const sbtd_result *result, int64_t rank, sbtd_result **fit);

/* Frees a result; NULL is allowed. */
int sbtd_free_result(sbtd_result *result);

/* ---- What the library and a model hold ---- */

/* numbers: threads, max_memory
 * texts:   version, backend, kernel */
int sbtd_info(const sbtd_options *options, sbtd_result **result);

/* numbers:       terms, dimension (the degrees of freedom)
 * lists:         dims; weights, if the model is a CPD
 * for each mode: factors, if the model is a CPD */
int sbtd_describe_model(const sbtd_model *model, sbtd_result **result);

/* One term, with the arrays of its constructor. A core is a list, first index fastest. A tree
 * gives only its kind and dims.
 * texts:         kind ("cp", "tucker", "tt" or "tree")
 * lists:         dims, weights, ranks, core
 * for each mode: factors, cores */
int sbtd_describe_term(const sbtd_model *model, int64_t term, sbtd_result **result);

/* ---- The condition number ---- */

/* kappa, and with options.terms also term_kappa and term_share. */
int sbtd_condition(const sbtd_model *model, const sbtd_options *options, sbtd_result **result);

/* Overwrites t with the Terracini matrix: an orthonormal basis of each term's tangent space, side
 * by side, so that kappa is 1 over its smallest singular value. rows must be the product of the
 * model's dims, cols its dimension, and ld >= rows. After an error t may be partly written. */
int sbtd_terracini(const sbtd_model *model, const sbtd_options *options, int64_t rows, int64_t cols,
                   double *t, int64_t ld);

/* ---- Data: a tensor of size dims[0] x ... x dims[order-1], with NaN for a missing entry ---- */

/* Reads one file of any format that the command sbtd reads, or a table for each sample.
 * numbers:       row_major
 * texts:         absent (empty unless it is a list), reading, warning, and axes: in JSON, the Name
 *                and Labels of each mode, or null
 * lists:         dims, values, weights
 * for each mode: indices, if it is a list; axis_values */
int sbtd_read_data(int64_t count, const char *const *paths, const sbtd_read_options *options,
                   sbtd_result **result);

/* How well the data determines a model that any tool fitted to it by least squares: the
 * text verdict, the list term_robust_se, and for each mode of a CPD loadings, lower and upper. */
int sbtd_assess(int order, const int64_t *dims, const double *data, const sbtd_model *model,
                const sbtd_options *options, sbtd_result **result);

/* The least-squares fit of the terms in spec, such as "cp:3", "ll1:2,3", "btd:2x2x2,3x2x2",
 * "tt:2x2,2x1" or "cp:2+btd:2x2x2". A fit that has not converged is no error: look at stop. With
 * SBTD_ERR_INTERRUPTED, *result has the best model so far if there is one, and must be freed. */
int sbtd_fit(int order, const int64_t *dims, const double *data, const char *spec,
             const sbtd_options *options, sbtd_result **result);

/* sbtd_fit from a given model, whose kinds and ranks of terms it keeps. */
int sbtd_fit_from(int order, const int64_t *dims, const double *data, const sbtd_model *start,
                  const sbtd_options *options, sbtd_result **result);

/* Fits and assesses a CPD of each of count ranks, and says how many terms the data supports. After
 * an error, *result has the ranks that are done if there are any, and must be freed. The answer is
 * the number suggested_rank. sbtd_get_fit gives each of the list ranks. */
int sbtd_rank(int order, const int64_t *dims, const double *data, int64_t count, const int64_t *ranks,
              const sbtd_options *options, sbtd_result **result);

/* The scores of new samples, which are the slices of mode options.samples, on the other modes of a
 * CPD. It needs no options.jackknife. The arrays scores, lower and upper have a row for each sample,
 * and their mode is 0. */
int sbtd_project(int order, const int64_t *dims, const double *data, const sbtd_model *model,
                 const sbtd_options *options, sbtd_result **result);

/* Takes the place of a call with options.allreduce that this process cannot make. The others then
 * get an error with this message, and do not wait. */
int sbtd_abort(const sbtd_options *options, const char *message);

#ifdef __cplusplus
}
#endif

#endif
