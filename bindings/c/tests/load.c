/* Loads the library that its argument names into a host that traps floating-point exceptions and
 * rounds upwards. Neither may reach the library, and the host must keep both, and its limit on open files. */
#define _GNU_SOURCE

#include <assert.h>
#include <dlfcn.h>
#include <fenv.h>
#include <math.h>
#include <stdint.h>
#include <sys/resource.h>
#include <unistd.h>

int main(int argc, char **argv) {
    assert(argc == 2);
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
    fesetround(FE_UPWARD);
    int traps = fegetexcept();
    struct rlimit files;
    assert(getrlimit(RLIMIT_NOFILE, &files) == 0);
    files.rlim_cur = 100;
    assert(setrlimit(RLIMIT_NOFILE, &files) == 0);

    void *library = dlopen(argv[1], RTLD_NOW);
    assert(library);
    int (*cpd_kappa)(int, const int64_t *, int64_t, const double *const *, const int64_t *, double *);
    *(void **)&cpd_kappa = dlsym(library, "sbtd_cpd_kappa");

    const double equal[] = {1e300, 0, 1e300, 0}, *factors[] = {equal, equal, equal};
    const int64_t dims[] = {2, 2, 2};
    double kappa;
    assert(cpd_kappa(3, dims, 2, factors, dims, &kappa) == 0 && isinf(kappa));
    assert(fegetexcept() == traps && fegetround() == FE_UPWARD);
    assert(getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur == 100);

    /* The library's threads go on running, so its code must stay. */
    assert(dlclose(library) == 0);
    usleep(50000);
    assert(dlopen(argv[1], RTLD_NOW | RTLD_NOLOAD));
    return 0;
}
