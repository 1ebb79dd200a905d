/* Fitting and assessing. Results without a closed form are from testdata/assess/expected.json. */
#include "check.h"

/* Reads a tensor of testdata/assess. Its file has a header of 128 bytes, and the last index fastest. */
static void read_tensor(const char *path, const int64_t dims[3], double *x) {
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 128, SEEK_SET)) abort();
    for (int i = 0; i < dims[0]; i++)
        for (int j = 0; j < dims[1]; j++)
            for (int k = 0; k < dims[2]; k++) CHECK(fread(&x[i + dims[0] * (j + dims[1] * k)], sizeof *x, 1, file) == 1);
    fclose(file);
}

static void assess_with_weights(void) {
    const int64_t dims[] = {7, 6, 11};
    double x[7 * 6 * 11], weights[7 * 6 * 11], se[8 * 3];
    sbtd_model *model;
    sbtd_result *result;
    sbtd_options options = sbtd_default_options();
    options.weights = weights, options.jackknife = 1, options.samples = 2;

    read_tensor("testdata/assess/weighted.npy", dims, x);
    read_tensor("testdata/assess/weighted-weights.npy", dims, weights);
    OK(sbtd_read_model("testdata/assess/weighted.json", NULL, &model));
    OK(sbtd_assess(3, dims, x, model, &options, &result));
    CHECK(has_text(result, "status", "minimum"));
    CLOSE(number(result, "dof"), 354);
    CLOSE(number(result, "kappa_observed"), 1.6064881843);
    CLOSE(number(result, "kappa_fit"), 1.6235472371);
    CLOSE(entry(result, "term_se", 2), 0.070450363027);
    OK(sbtd_get_array(result, "jackknife_se", 1, 6, 3, se, 8));
    CLOSE(se[5 + 8 * 2], 0.007232991068);
    OK(sbtd_free_result(result));

    options.jackknife = options.samples = 0;
    OK(sbtd_fit_from(3, dims, x, model, &options, &result));
    CLOSE(number(result, "rel_error"), 0.049937616944);
    OK(sbtd_free_result(result));
    OK(sbtd_free_model(model));
}

static void fit_with_a_missing_entry(void) {
    const int64_t modes[] = {0, 1, 2};
    double x[PAIR_ENTRIES] = {0};
    sbtd_model *model;
    sbtd_result *result;
    sbtd_options options = sbtd_default_options();
    pair p;
    set_pair(&p, 0.7);
    add_term(&p, 0, x), add_term(&p, 1, x);
    x[PAIR_ENTRIES - 1] = NAN;
    options.starts = 4, options.nonnegative = modes, options.nonnegative_count = 3;

    OK(sbtd_fit(3, p.dims, x, "cp:2", &options, &result));
    CHECK(number(result, "converged") == 1 && number(result, "missing") == 1 && number(result, "starts") == 4);
    CLOSE(number(result, "kappa"), p.kappa);
    OK(sbtd_get_model(result, &model));
    OK(sbtd_free_result(result));
    CLOSE(kappa_of(model), p.kappa);
    OK(sbtd_free_model(model));
    CHECK(isnan(x[PAIR_ENTRIES - 1]));
}

static void supported_rank(void) {
    const int64_t dims[] = {13, 8, 6}, ranks[] = {4, 2, 3};
    double x[13 * 8 * 6];
    sbtd_result *result, *fit;

    read_tensor("testdata/assess/complete.npy", dims, x);
    OK(sbtd_rank(3, dims, x, 3, ranks, NULL, &result));
    CHECK(number(result, "supported_rank") == 3 && entry(result, "ranks", 0) == 2);
    FAILS(sbtd_get_fit(result, 5, &fit), SBTD_ERR_OPTION, "rank 5");
    OK(sbtd_get_fit(result, 3, &fit));
    OK(sbtd_free_result(result));
    CLOSE(number(fit, "rel_error"), 0.049937616944);
    OK(sbtd_free_result(fit));
}

/* The entries lie in different slices of every mode, so they are orthogonal terms, and the best single one leaves 3/5. */
static void fit_a_list(void) {
    const int64_t dims[] = {900, 800, 700}, indices[] = {899, 5, 899, /**/ 1, 799, 1, /**/ 2, 0, 2};
    const double values[] = {1, 3, 3};
    sbtd_result *result;
    sbtd_options options = sbtd_default_options();
    options.indices = indices, options.count = 3, options.starts = 8;

    FAILS(sbtd_fit(3, dims, values, "cp:1", &options, &result), SBTD_ERR_OPTION, "options.absent");
    options.absent = "zero";
    FAILS(sbtd_fit(3, dims, values, "cp:1", &options, &result), SBTD_ERR_SHAPE, "[899 1 2]");
    options.sum_repeats = 1;
    OK(sbtd_fit(3, dims, values, "cp:1", &options, &result));
    CLOSE(number(result, "rel_error"), 0.6);
    OK(sbtd_free_result(result));
}

static void assess_a_list_with_weights(void) {
    enum { N = 7 * 6 * 11 };
    const int64_t dims[] = {7, 6, 11};
    int64_t indices[3 * N];
    double x[N], weights[N];
    sbtd_model *model;
    sbtd_result *result;
    sbtd_options options = sbtd_default_options();
    options.absent = "missing", options.storage = "entries", options.indices = indices, options.count = N, options.weights = weights;
    for (int k = 0; k < N; k++) indices[k] = k % 7, indices[k + N] = k / 7 % 6, indices[k + 2 * N] = k / 42;

    read_tensor("testdata/assess/weighted.npy", dims, x);
    read_tensor("testdata/assess/weighted-weights.npy", dims, weights);
    OK(sbtd_read_model("testdata/assess/weighted.json", NULL, &model));
    OK(sbtd_assess(3, dims, x, model, &options, &result));
    CLOSE(number(result, "dof"), 354);
    CLOSE(number(result, "kappa_observed"), 1.6064881843);
    CLOSE(entry(result, "term_se", 2), 0.070450363027);
    OK(sbtd_free_result(result));
    OK(sbtd_free_model(model));
}

/* The new samples are the slices of the model's own tensor, with mode 1 reversed and labelled so. */
static void project_by_label(void) {
    const char *const names[] = {"a", "b", "c", "d"}, *const reversed[] = {"d", "c", "b", "a"};
    sbtd_axis axes[3] = {{NULL, NULL, NULL}, {"dye", NULL, names}, {NULL, NULL, NULL}};
    double x[PAIR_ENTRIES] = {0}, turned[PAIR_ENTRIES], scores[5 * 2];
    sbtd_model *plain, *model;
    sbtd_result *result;
    sbtd_options options = sbtd_default_options();
    pair p;
    set_pair(&p, 0.7);
    add_term(&p, 0, x), add_term(&p, 1, x);
    for (int i = 0; i < PAIR_ENTRIES; i++) turned[i] = x[i % 5 + 5 * (3 - i / 5 % 4) + 20 * (i / 20)];

    OK(sbtd_new_cpd(3, p.dims, 2, NULL, p.factors, p.ld, &plain));
    OK(sbtd_label_model(plain, axes, &model));
    axes[1].labels = reversed, options.axes = axes;
    OK(sbtd_project(3, p.dims, turned, model, &options, &result));
    OK(sbtd_get_array(result, "scores", 0, 5, 2, scores, 5));
    for (int i = 0; i < 10; i++) CHECK(fabs(scores[i] - p.factors[0][i % 5 + PAIR_LD * (i / 5)]) < 1e-12);
    CHECK(has_text(result, "labels", "[null,[\"d\",\"c\",\"b\",\"a\"],null]"));
    OK(sbtd_free_result(result));

    options.jobs = options.workers = 1;
    FAILS(sbtd_fit(3, p.dims, x, "cp:2", &options, &result), SBTD_ERR_OPTION, "another name for options.jobs");
    options.workers = 0, options.no_compress = options.no_compression = 1;
    FAILS(sbtd_fit(3, p.dims, x, "cp:2", &options, &result), SBTD_ERR_OPTION, "another name for options.no_compress");
    options.no_compression = 0, options.tol = -1;
    FAILS(sbtd_fit(3, p.dims, x, "cp:2", &options, &result), SBTD_ERR_OPTION, "olerance");
    options.tol = options.tolerance = 0.1;
    FAILS(sbtd_fit(3, p.dims, x, "cp:2", &options, &result), SBTD_ERR_OPTION, "another name for options.tol");
    OK(sbtd_free_model(plain));
    OK(sbtd_free_model(model));
}

void test_data(void) {
    project_by_label();
    assess_with_weights();
    fit_with_a_missing_entry();
    supported_rank();
    fit_a_list();
    assess_a_list_with_weights();
}
