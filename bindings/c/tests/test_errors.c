/* Bad arguments give a code and a message. */
#include "check.h"

static void bad_arrays(void) {
    pair p;
    double kappa = 1;
    set_pair(&p, 0.7);
    FAILS(sbtd_cpd_kappa(3, NULL, 2, p.factors, p.ld, &kappa), SBTD_ERR_SHAPE, "dims is null");
    CHECK(isnan(kappa));
    FAILS(sbtd_cpd_kappa(3, p.dims, 2, NULL, p.ld, &kappa), SBTD_ERR_SHAPE, "factors is null");
    FAILS(sbtd_cpd_kappa(3, p.dims, 2, p.factors, NULL, &kappa), SBTD_ERR_SHAPE, "ld is null");
    FAILS(sbtd_cpd_kappa(3, p.dims, 2, p.factors, p.ld, NULL), SBTD_ERR_SHAPE, "kappa is null");
    FAILS(sbtd_cpd_kappa(-1, p.dims, 2, p.factors, p.ld, &kappa), SBTD_ERR_SHAPE, "order");
    FAILS(sbtd_cpd_kappa(3, p.dims, 0, p.factors, p.ld, &kappa), SBTD_ERR_SHAPE, "rank");
    FAILS(sbtd_cpd_kappa(3, p.dims, INT64_MAX, p.factors, p.ld, &kappa), SBTD_ERR_SHAPE, "memory");

    p.ld[1] = 3;
    FAILS(sbtd_cpd_kappa(3, p.dims, 2, p.factors, p.ld, &kappa), SBTD_ERR_SHAPE, "factor 1");
    p.ld[1] = 5;
    FAILS(sbtd_cpd_kappa(3, p.dims, 2, p.factors, p.ld, &kappa), SBTD_ERR_NOT_FINITE, "");
    p.ld[1] = PAIR_LD, p.storage[0][0] = 0;
    FAILS(sbtd_cpd_kappa(3, p.dims, 2, p.factors, p.ld, &kappa), SBTD_ERR_ZERO, "zero");
    p.factors[2] = NULL;
    FAILS(sbtd_cpd_kappa(3, p.dims, 2, p.factors, p.ld, &kappa), SBTD_ERR_SHAPE, "factor 2");
    p.dims[0] = 0;
    FAILS(sbtd_cpd_kappa(3, p.dims, 2, p.factors, p.ld, &kappa), SBTD_ERR_SHAPE, "dims[0]");
}

static void bad_data(void) {
    const int64_t dims[] = {2, 2, 2}, huge[] = {INT64_MAX, INT64_MAX, 4};
    const double x[] = {1, 2, 3, 4, 5, 6, 7, 9};
    sbtd_result *result;
    FAILS(sbtd_fit(3, dims, NULL, "cp:1", NULL, &result), SBTD_ERR_SHAPE, "data is null");
    CHECK(result == NULL);
    FAILS(sbtd_fit(3, dims, x, NULL, NULL, &result), SBTD_ERR_SHAPE, "spec is null");
    FAILS(sbtd_fit(3, dims, x, "cp:1", NULL, NULL), SBTD_ERR_SHAPE, "result is null");
    FAILS(sbtd_fit(3, huge, x, "cp:1", NULL, &result), SBTD_ERR_SHAPE, "data");
    FAILS(sbtd_fit(3, dims, x, "pca:1", NULL, &result), SBTD_ERR_OPTION, "pca");
    FAILS(sbtd_rank(3, dims, x, 0, dims, NULL, &result), SBTD_ERR_SHAPE, "ranks");
}

static void bad_files(void) {
    sbtd_model *model;
    FAILS(sbtd_read_model("testdata/absent.json", NULL, &model), SBTD_ERR_IO, "absent.json");
    FAILS(sbtd_read_model("go.mod", NULL, &model), SBTD_ERR_FORMAT, "go.mod");
    FAILS(sbtd_read_model("testdata/cases/bad-deficient-core.json", NULL, &model), SBTD_ERR_RANK, "core");
    CHECK(model == NULL);
}

static void bad_handles(void) {
    pair p;
    double x;
    sbtd_result *result, *other;
    set_pair(&p, 0.7);
    sbtd_model *model = pair_model(&p);
    OK(sbtd_condition(model, NULL, &result));
    FAILS(sbtd_get_number(result, "kapa", &x), SBTD_ERR_OPTION, "only kappa, noise, sigma_min");
    FAILS(sbtd_get_array(result, "dims", 0, 1, 1, &x, 1), SBTD_ERR_SHAPE, "dims");
    FAILS(sbtd_describe_term(model, 2, &other), SBTD_ERR_OPTION, "term 2");
    FAILS(sbtd_condition((sbtd_model *)result, NULL, &other), SBTD_ERR_HANDLE, "not a model");
    FAILS(sbtd_condition(NULL, NULL, &other), SBTD_ERR_HANDLE, "null");

    OK(sbtd_free_result(result));
    OK(sbtd_free_model(model));
    sbtd_model *next = pair_model(&p);
    FAILS(sbtd_get_number(result, "kappa", &x), SBTD_ERR_HANDLE, "freed");
    FAILS(sbtd_condition(model, NULL, &other), SBTD_ERR_HANDLE, "freed");
    FAILS(sbtd_free_model(model), SBTD_ERR_HANDLE, "freed");
    OK(sbtd_free_model(next));
    OK(sbtd_free_model(NULL));
}

static void bad_options(void) {
    pair p;
    sbtd_result *result;
    struct {
        sbtd_options known;
        int64_t later;
    } options = {sbtd_default_options(), 0};
    set_pair(&p, 0.7);
    sbtd_model *model = pair_model(&p);

    options.known.size = sizeof options;
    OK(sbtd_condition(model, &options.known, &result));
    OK(sbtd_free_result(result));
    options.later = 1;
    FAILS(sbtd_condition(model, &options.known, &result), SBTD_ERR_OPTION, "later libsbtd");
    options.known.size = 0;
    FAILS(sbtd_condition(model, &options.known, &result), SBTD_ERR_OPTION, "options.size");

    options.known.size = sizeof options.known, options.known.max_memory = 100;
    FAILS(sbtd_condition(model, &options.known, &result), SBTD_ERR_MEMORY, "limit");
    options.known.method = "guess";
    FAILS(sbtd_condition(model, &options.known, &result), SBTD_ERR_OPTION, "guess");
    OK(sbtd_free_model(model));
}

/* Programs that are already built rely on these numbers. */
static void layout(void) {
    CHECK(SBTD_ERR_HANDLE == 3 && SBTD_ERR_MEMORY == 8 && SBTD_ERR_INTERNAL == 13);
    if (sizeof(void *) != 8) return;
    CHECK(offsetof(sbtd_options, weights) == 48 && offsetof(sbtd_options, no_compression) == 136);
    CHECK(offsetof(sbtd_read_options, max_file_size) == 64);
}

void test_errors(void) {
    bad_arrays();
    bad_data();
    bad_files();
    bad_handles();
    bad_options();
    layout();
}
