/* The engine's queue of events, against a plain search for the earliest. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "engine/agenda.h"

enum {
    MOST_EVENTS = 400,
    STEPS = 20000
};

typedef struct {
    sm_agenda agenda;
    sm_timed events[MOST_EVENTS]; /* in the order in which they were added */
    size_t count;
    int64_t now;
} pair;

static uint64_t draw(uint64_t *random)
{
    *random = *random * 6364136223846793005U + 1442695040888963407U;
    return *random >> 16;
}

static void take_earliest(pair *p)
{
    size_t best = 0;
    for (size_t i = 1; i < p->count; i++) {
        best = p->events[i].cycle < p->events[best].cycle ? i : best;
    }
    p->now = p->events[best].cycle;
    assert_true(sm_agenda_look(&p->agenda));
    assert_true(p->agenda.count >= sm_min((int64_t)p->count, p->agenda.sight + 1));
    assert_int_equal(sm_agenda_peek(&p->agenda, 0)->cycle, p->now);
    assert_int_equal(sm_agenda_take(&p->agenda), p->events[best].value);
    memmove(p->events + best, p->events + best + 1, (--p->count - best) * sizeof(sm_timed));
}

/* The queue swells and drains by turns, with delays of up to `bits` bits. */
static void exercise(pair *p, uint64_t bits)
{
    uint64_t random = bits;
    for (uint32_t step = 0; step < STEPS; step++) {
        const uint64_t adds_in_four = step / 1000 % 2 == 0 ? 3 : 1;
        if (p->count == MOST_EVENTS || (p->count > 0 && draw(&random) % 4 >= adds_in_four)) {
            take_earliest(p);
            continue;
        }
        const uint64_t span = UINT64_C(1) << draw(&random) % (bits + 1);
        const int64_t time = p->now + (int64_t)(draw(&random) % span);
        p->events[p->count++] = (sm_timed){time, 0, step};
        sm_agenda_add(&p->agenda, time, step);
        if (step % 7 == 0) {
            assert_true(sm_agenda_look(&p->agenda));
        }
    }
    while (p->count > 0) {
        take_earliest(p);
    }
    assert_false(sm_agenda_look(&p->agenda));
    assert_false(p->agenda.failed);
}

static void events_come_by_time_and_then_as_added(void **state)
{
    (void)state;
    static const uint64_t bits[] = {0, 3, 8, 14, 44};
    for (uint32_t sight = 0; sight <= SM_AGENDA_ROW / 2; sight += 4) {
        pair p = {.agenda.sight = sight};
        for (size_t i = 0; i < SM_COUNT(bits); i++) {
            sm_agenda_rewind(&p.agenda);
            p.now = i % 2 == 0 ? 0 : (INT64_C(1) << 62) - 1000;
            exercise(&p, bits[i]);
        }
        sm_agenda_free(&p.agenda);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(events_come_by_time_and_then_as_added)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
