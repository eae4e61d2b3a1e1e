#include "montecarlo/kernel.h"

#include <stdbool.h>
#include <string.h>

#include "base/arith.h"

sm_status sm_trial_kernel_choose(const char *name, const sm_trial_kernel **kernel, sm_error *error)
{
    const struct {
        const char *name;
        const sm_trial_kernel *kernel; /* NULL if it cannot run here */
    } fastest_first[] = {
#if SM_X86_KERNELS
        {"avx512", __builtin_cpu_supports("avx512bw") ? &sm_trial_kernel_avx512 : NULL},
        {"avx2", __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")
                     ? &sm_trial_kernel_avx2
                     : NULL},
#else
        {"avx512", NULL},
        {"avx2", NULL},
#endif
        {"portable", &sm_trial_kernel_portable},
    };
    const bool any = name == NULL || name[0] == '\0';
    for (size_t i = 0; i < SM_COUNT(fastest_first); i++) {
        *kernel = fastest_first[i].kernel;
        if (any ? *kernel != NULL : strcmp(name, fastest_first[i].name) == 0) {
            return *kernel != NULL
                       ? SM_OK
                       : SM_REFUSE(error, "this processor cannot run the %s kernel", name);
        }
    }
    return SM_REFUSE(error, "the kernel is \"%s\"; expected avx512, avx2 or portable", name);
}
