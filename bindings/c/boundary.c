/* The exported functions. Each does what must happen outside Go, and calls its Go half. */
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <unistd.h>

#include "_cgo_export.h"

static pid_t loader;

/* A thread-local buffer would not do: Go makes the library's thread-local storage static, and
 * dlopen has little room for that. */
static pthread_key_t message_key;

static fenv_t at_load;

/* Go's threads inherit the floating-point environment of the one that starts them. Its runtime
 * starts between these two constructors, so that a host's traps and flush-to-zero stay out. */
__attribute__((constructor(101))) static void before_runtime(void) {
    loader = getpid();
    pthread_key_create(&message_key, free);
    fegetenv(&at_load);
    fesetenv(FE_DFL_ENV);
}

__attribute__((constructor)) static void after_runtime(void) { fesetenv(&at_load); }

void terracini_set_error(const char *message) {
    free(pthread_getspecific(message_key));
    pthread_setspecific(message_key, strdup(message));
}

/* The caller's function may change the floating-point environment, which Go relies on. */
int terracini_allreduce(const sbtd_options *options, double *x, int64_t count) {
    int code = options->allreduce(x, count, options->context);
    fesetenv(FE_DFL_ENV);
    return code;
}

const char *sbtd_last_error(void) {
    const char *message = pthread_getspecific(message_key);
    return message ? message : "";
}

/* A child has none of the runtime's threads, and would wait for them for ever. */
static int forked(void) {
    terracini_set_error("this process was forked after libsbtd was loaded: load it after the fork, or start the "
                        "process anew (in Python, with the start method spawn)");
    return SBTD_ERR_FORKED;
}

/* Returns the code of a call into Go, which runs in the default floating-point environment. */
#define ENTER(call)                              \
    do {                                         \
        if (getpid() != loader) return forked(); \
        fenv_t host;                             \
        fegetenv(&host);                         \
        fesetenv(FE_DFL_ENV);                    \
        int code = call;                         \
        fesetenv(&host);                         \
        return code;                             \
    } while (0)

/* Gives an output the value that it has after an error. */
#define PRESET(output, value) \
    if (output) *output = value

/* Go has no const, and must not see a handle as a pointer, because it is a serial number. */
#define IN(pointer) ((void *)(pointer))
#define ID(handle) ((uintptr_t)(handle))

int sbtd_cpd_kappa(int order, const int64_t *dims, int64_t rank, const double *const *factors,
                   const int64_t *ld, double *kappa) {
    PRESET(kappa, NAN);
    ENTER(terraciniCPDKappa(order, IN(dims), rank, IN(factors), IN(ld), kappa));
}

int sbtd_new_cpd(int order, const int64_t *dims, int64_t rank, const double *weights,
                 const double *const *factors, const int64_t *ld, sbtd_model **model) {
    PRESET(model, NULL);
    ENTER(terraciniNewCPD(order, IN(dims), rank, IN(weights), IN(factors), IN(ld), IN(model)));
}

int sbtd_new_tucker(int order, const int64_t *dims, const int64_t *ranks, const double *core,
                    const double *const *factors, const int64_t *ld, sbtd_model **model) {
    PRESET(model, NULL);
    ENTER(terraciniNewTucker(order, IN(dims), IN(ranks), IN(core), IN(factors), IN(ld), IN(model)));
}

int sbtd_new_train(int order, const int64_t *dims, const int64_t *ranks, const double *const *cores,
                   sbtd_model **model) {
    PRESET(model, NULL);
    ENTER(terraciniNewTrain(order, IN(dims), IN(ranks), IN(cores), IN(model)));
}

int sbtd_new_sum(int64_t count, sbtd_model *const *parts, sbtd_model **model) {
    PRESET(model, NULL);
    ENTER(terraciniNewSum(count, IN(parts), IN(model)));
}

int sbtd_read_model(const char *path, const sbtd_read_options *options, sbtd_model **model) {
    PRESET(model, NULL);
    ENTER(terraciniReadModel(IN(path), IN(options), IN(model)));
}

int sbtd_read_factors(int64_t count, const char *const *paths, const sbtd_read_options *options,
                      sbtd_model **model) {
    PRESET(model, NULL);
    ENTER(terraciniReadFactors(count, IN(paths), IN(options), IN(model)));
}

int sbtd_label_model(const sbtd_model *model, const sbtd_axis *axes, sbtd_model **labelled) {
    PRESET(labelled, NULL);
    ENTER(terraciniLabelModel(ID(model), IN(axes), IN(labelled)));
}

int sbtd_write_model(const char *path, const sbtd_model *model) { ENTER(terraciniWriteModel(IN(path), ID(model))); }

int sbtd_free_model(sbtd_model *model) { ENTER(terraciniFreeModel(ID(model))); }

int sbtd_get_number(const sbtd_result *result, const char *key, double *number) {
    PRESET(number, NAN);
    ENTER(terraciniGetNumber(ID(result), IN(key), number));
}

int sbtd_get_text(const sbtd_result *result, const char *key, const char **text) {
    PRESET(text, NULL);
    ENTER(terraciniGetText(ID(result), IN(key), IN(text)));
}

int sbtd_get_size(const sbtd_result *result, const char *key, int mode, int64_t *rows, int64_t *cols) {
    PRESET(rows, 0);
    PRESET(cols, 0);
    ENTER(terraciniGetSize(ID(result), IN(key), mode, rows, cols));
}

int sbtd_get_array(const sbtd_result *result, const char *key, int mode, int64_t rows, int64_t cols,
                   double *a, int64_t ld) {
    ENTER(terraciniGetArray(ID(result), IN(key), mode, rows, cols, a, ld));
}

int sbtd_get_model(const sbtd_result *result, sbtd_model **model) {
    PRESET(model, NULL);
    ENTER(terraciniGetModel(ID(result), IN(model)));
}

int sbtd_get_fit(const sbtd_result *result, int64_t rank, sbtd_result **fit) {
    PRESET(fit, NULL);
    ENTER(terraciniGetFit(ID(result), rank, IN(fit)));
}

int sbtd_free_result(sbtd_result *result) { ENTER(terraciniFreeResult(ID(result))); }

int sbtd_info(const sbtd_options *options, sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniInfo(IN(options), IN(result)));
}

int sbtd_describe_model(const sbtd_model *model, sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniDescribeModel(ID(model), IN(result)));
}

int sbtd_describe_term(const sbtd_model *model, int64_t term, sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniDescribeTerm(ID(model), term, IN(result)));
}

int sbtd_condition(const sbtd_model *model, const sbtd_options *options, sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniCondition(ID(model), IN(options), IN(result)));
}

int sbtd_terracini(const sbtd_model *model, const sbtd_options *options, int64_t rows, int64_t cols,
                   double *t, int64_t ld) {
    ENTER(terraciniMatrix(ID(model), IN(options), rows, cols, t, ld));
}

int sbtd_read_data(int64_t count, const char *const *paths, const sbtd_read_options *options,
                   sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniReadData(count, IN(paths), IN(options), IN(result)));
}

int sbtd_assess(int order, const int64_t *dims, const double *data, const sbtd_model *model,
                const sbtd_options *options, sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniAssess(order, IN(dims), IN(data), ID(model), IN(options), IN(result)));
}

int sbtd_fit(int order, const int64_t *dims, const double *data, const char *spec,
             const sbtd_options *options, sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniFit(order, IN(dims), IN(data), IN(spec), IN(options), IN(result)));
}

int sbtd_fit_from(int order, const int64_t *dims, const double *data, const sbtd_model *start,
                  const sbtd_options *options, sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniFitFrom(order, IN(dims), IN(data), ID(start), IN(options), IN(result)));
}

int sbtd_rank(int order, const int64_t *dims, const double *data, int64_t count, const int64_t *ranks,
              const sbtd_options *options, sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniRank(order, IN(dims), IN(data), count, IN(ranks), IN(options), IN(result)));
}

int sbtd_project(int order, const int64_t *dims, const double *data, const sbtd_model *model,
                 const sbtd_options *options, sbtd_result **result) {
    PRESET(result, NULL);
    ENTER(terraciniProject(order, IN(dims), IN(data), ID(model), IN(options), IN(result)));
}

int sbtd_abort(const sbtd_options *options, const char *message) { ENTER(terraciniAbort(IN(options), IN(message))); }
