/* Models and their condition numbers. Results without a closed form are from testdata/cases/expected.json. */
#include "check.h"

static void one_call(void) {
    pair p;
    double kappa;
    for (double angle = 1.5; angle > 0.1; angle /= 2) {
        set_pair(&p, angle);
        OK(sbtd_cpd_kappa(3, p.dims, 2, p.factors, p.ld, &kappa));
        CLOSE(kappa, p.kappa);
    }
    set_pair(&p, 0);
    OK(sbtd_cpd_kappa(3, p.dims, 2, p.factors, p.ld, &kappa));
    CHECK(kappa == INFINITY);
}

static void every_method(void) {
    const char *methods[] = {"direct", "compressed", "gram", "iterative"};
    pair p;
    set_pair(&p, 0.7);
    sbtd_model *model = pair_model(&p);
    memset(p.storage, 0, sizeof p.storage); /* which the model must not have kept */
    for (int m = 0; m < 4; m++) {
        sbtd_result *result;
        sbtd_options options = sbtd_default_options();
        options.method = methods[m], options.backend = "gonum", options.terms = 1;
        OK(sbtd_condition(model, &options, &result));
        CHECK(has_text(result, "method", methods[m]) && has_text(result, "backend", "gonum"));
        CLOSE(number(result, "sigma_min"), 1 / p.kappa);
        CLOSE(entry(result, "term_kappa", 1), p.term_kappa);
        OK(sbtd_free_result(result));
    }
    OK(sbtd_free_model(model));
}

/* The projection of a term on its own block of columns is the term. */
static void terracini_matrix(void) {
    enum { LD = PAIR_ENTRIES + 2, COLS = 20 };
    double t[LD * COLS], term[PAIR_ENTRIES] = {0}, length = 0;
    pair p;
    set_pair(&p, 0.7);
    sbtd_model *model = pair_model(&p);
    for (int i = 0; i < LD * COLS; i++) t[i] = 9;
    OK(sbtd_terracini(model, NULL, PAIR_ENTRIES, COLS, t, LD));
    add_term(&p, 1, term);
    for (int j = COLS / 2; j < COLS; j++) {
        double dot = 0, norm = 0;
        for (int i = 0; i < PAIR_ENTRIES; i++) dot += t[i + j * LD] * term[i], norm += pow(t[i + j * LD], 2);
        CLOSE(norm, 1);
        CHECK(t[PAIR_ENTRIES + j * LD] == 9);
        length += dot * dot;
    }
    CLOSE(length, 1);
    FAILS(sbtd_terracini(model, NULL, PAIR_ENTRIES, COLS - 1, t, LD), SBTD_ERR_SHAPE, "20");
    OK(sbtd_free_model(model));
}

/* Builds a term anew from its description. */
static sbtd_model *rebuilt(const sbtd_model *model, int term) {
    enum { MAX_ORDER = 8, MAX_ENTRIES = 1000 };
    static double storage[MAX_ORDER][MAX_ENTRIES], core[MAX_ENTRIES];
    const double *arrays[MAX_ORDER];
    int64_t order, rows, cols, dims[MAX_ORDER], ranks[MAX_ORDER + 1];
    sbtd_result *parts;
    sbtd_model *copy;

    OK(sbtd_describe_term(model, term, &parts));
    OK(sbtd_get_size(parts, "dims", 0, &order, &cols));
    int train = has_text(parts, "kind", "tt");
    for (int d = 0; d < order + train; d++) ranks[d] = (int64_t)entry(parts, "ranks", d);
    for (int d = 0; d < order; d++) {
        const char *key = train ? "cores" : "factors";
        dims[d] = (int64_t)entry(parts, "dims", d), arrays[d] = storage[d];
        OK(sbtd_get_size(parts, key, d, &rows, &cols));
        OK(sbtd_get_array(parts, key, d, rows, cols, storage[d], rows));
    }
    OK(sbtd_get_size(parts, "core", 0, &rows, &cols));
    OK(sbtd_get_array(parts, "core", 0, rows, cols, core, rows));
    if (train)
        OK(sbtd_new_train((int)order, dims, ranks, arrays, &copy));
    else if (has_text(parts, "kind", "tucker"))
        OK(sbtd_new_tucker((int)order, dims, ranks, core, arrays, dims, &copy));
    else
        OK(sbtd_new_cpd((int)order, dims, 1, NULL, arrays, dims, &copy));
    OK(sbtd_free_result(parts));
    return copy;
}

static void file_and_terms(const char *path, int terms, double kappa) {
    sbtd_model *model, *parts[8], *sum;
    sbtd_result *description;
    char copy[4096];

    OK(sbtd_read_model(path, NULL, &model));
    CLOSE(kappa_of(model), kappa);
    OK(sbtd_describe_model(model, &description));
    CLOSE(number(description, "terms"), terms);
    OK(sbtd_free_result(description));

    for (int r = 0; r < terms; r++) parts[r] = rebuilt(model, r);
    OK(sbtd_free_model(model));
    OK(sbtd_new_sum(terms, parts, &sum));
    for (int r = 0; r < terms; r++) OK(sbtd_free_model(parts[r]));
    CLOSE(kappa_of(sum), kappa);

    snprintf(copy, sizeof copy, "%s/copy.json", scratch);
    OK(sbtd_write_model(copy, sum));
    OK(sbtd_free_model(sum));
    OK(sbtd_read_model(copy, NULL, &model));
    CLOSE(kappa_of(model), kappa);
    OK(sbtd_free_model(model));
}

static void options_of_reading(void) {
    const int64_t ll1[] = {2, 3, 1};
    sbtd_model *model;
    sbtd_read_options options = sbtd_default_read_options();
    FAILS(sbtd_read_model("testdata/files/two-models.mat", &options, &model), SBTD_ERR_FORMAT, "options.var");
    options.ll1 = ll1, options.ll1_count = 3;
    OK(sbtd_read_model("testdata/files/ll1-as-cpd.mat", &options, &model));
    CLOSE(kappa_of(model), 4.55334593522816);
    OK(sbtd_free_model(model));
}

void test_models(void) {
    one_call();
    every_method();
    terracini_matrix();
    file_and_terms("testdata/cases/cp-order3.json", 3, 2.1453593147880063);
    file_and_terms("testdata/cases/btd-222.json", 3, 5.332232351035997);
    file_and_terms("testdata/cases/tt-order4.json", 2, 1.574634710770294);
    options_of_reading();
}
