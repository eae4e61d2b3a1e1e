/* Sharing a host's cores. Expected shares follow cores.h: each allowed core is used once. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "study/cores.h"

static sm_core_set cores_from(int32_t first, int32_t end)
{
    sm_core_set set = {{false}};
    for (int32_t core = first; core < end; core++) {
        set.has[core] = true;
    }
    return set;
}

static void unbound_ranks_divide_the_allowed_cores(void **state)
{
    (void)state;
    const sm_core_set allowed[] = {cores_from(8, 16), cores_from(8, 16), cores_from(8, 16)};
    assert_int_equal(sm_cores_share(allowed, 3, 0), 3);
    assert_int_equal(sm_cores_share(allowed, 3, 1), 3);
    assert_int_equal(sm_cores_share(allowed, 3, 2), 2);
}

static void bound_ranks_divide_only_what_they_share(void **state)
{
    (void)state;
    const sm_core_set sockets[] = {cores_from(0, 6), cores_from(6, 12), cores_from(0, 6)};
    assert_int_equal(sm_cores_share(sockets, 3, 0), 3);
    assert_int_equal(sm_cores_share(sockets, 3, 1), 6);
    assert_int_equal(sm_cores_share(sockets, 3, 2), 3);
}

static void every_rank_gets_a_thread(void **state)
{
    (void)state;
    const sm_core_set allowed[] = {cores_from(0, 1), cores_from(0, 1)};
    assert_int_equal(sm_cores_share(allowed, 2, 1), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unbound_ranks_divide_the_allowed_cores),
        cmocka_unit_test(bound_ranks_divide_only_what_they_share),
        cmocka_unit_test(every_rank_gets_a_thread),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
