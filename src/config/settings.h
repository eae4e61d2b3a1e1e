/* Every setting, as one plain struct that may be copied, and the table that describes it. */
#ifndef SM_CONFIG_SETTINGS_H
#define SM_CONFIG_SETTINGS_H

#include <stddef.h>

#include "base/error.h"
#include "base/value.h"
#include "base/words.h"
#include "config/choices_conflicts.h"
#include "config/choices_machine.h"
#include "config/choices_memory.h"
#include "config/choices_network.h"
#include "config/choices_run.h"
#include "config/choices_workload.h"

enum {
    SM_NAME_BYTES = 256,
    SM_TEXT_BYTES = 2048
};

/* The rows of the table are in settings.def:
 *
 *   SM_INT(field, key, default, min, max, unit, help)
 *   SM_REAL(field, key, default, min, max, unit, help)
 *   SM_UNSURE(field, key, default, min, max, low, high, unit, help)   fitted or assumed
 *   SM_OPTIONAL_INT(field, key, word, min, max, unit, help)    0, which `word` names, until set
 *   SM_OPTIONAL_REAL(field, key, word, min, max, unit, help)
 *   SM_BOOL(field, key, default, help)
 *   SM_CHOICE(field, key, default, "word|word", help)
 *   SM_TEXT(field, key, bytes, help)                           empty until set
 */
typedef struct {
#define SM_INT(field, ...) int64_t field;
#define SM_REAL(field, ...) double field;
#define SM_UNSURE(field, ...) double field;
#define SM_OPTIONAL_INT(field, ...) int64_t field;
#define SM_OPTIONAL_REAL(field, ...) double field;
#define SM_BOOL(field, ...) bool field;
#define SM_CHOICE(field, ...) int32_t field;
#define SM_TEXT(field, key, bytes, help) char field[bytes];
#include "config/settings.def"
    uint32_t yielding; /* see sm_settings_settle() */
} sm_settings;

/* Gives every setting its default. */
void sm_settings_init(sm_settings *settings);

/* Sets one setting from text, as `--set KEY=TEXT` does. An unknown key suggests the nearest. */
sm_status sm_settings_set(sm_settings *settings, const char *key, const char *text,
                          sm_error *error);

/* Call it when a file has been read. Some keys take precedence over others, as mesh.rows does over
 * mesh.size. Those that are set by now give way if the other key is set later. */
void sm_settings_settle(sm_settings *settings);

/* Walking the table: the key and the current value of row 0 to sm_settings_count() - 1. A choice
 * gives its word; an optional number or a text that is not set gives NONE. */
size_t sm_settings_count(void);
const char *sm_settings_key(size_t index);
sm_value sm_settings_value(const sm_settings *settings, size_t index);

typedef enum {
    SM_SETTING_INT,
    SM_SETTING_REAL,
    SM_SETTING_BOOL,
    SM_SETTING_CHOICE,
    SM_SETTING_TEXT
} sm_setting_type;

/* One row of the table. */
typedef struct {
    const char *key, *unit, *help; /* never NULL */
    const char *words;             /* "word|word" for a choice, else NULL */
    const char *unset_word;        /* what an optional number is until set, else NULL */
    sm_setting_type type;
    sm_value initial;     /* an INT for a choice; sm_settings_default() gives its word */
    sm_value min, max;    /* of a number; NONE otherwise */
    double low, high;     /* what a fitted or assumed constant may truly be; else both 0 */
    size_t offset, bytes; /* of the field in sm_settings */
} sm_setting;

const sm_setting *sm_settings_row(size_t index);

/* The default, as sm_settings_value() would give it: NONE for an optional number or a text. */
sm_value sm_settings_default(size_t index);
bool sm_settings_is_default(const sm_settings *settings, size_t index);
void sm_settings_reset(sm_settings *settings, size_t index);

/* Whether a row describes a transformer: every workload.* key but the name. */
bool sm_settings_is_shape(size_t index);

/* What a row accepts, in words: "a whole number from 1 to 256", "xy or yx". */
sm_phrase sm_settings_expected(size_t index);

/* The row of a key, in any letter case. An unknown key is refused with the nearest known one. */
sm_status sm_settings_find(const char *key, size_t *index, sm_error *error);

static inline int32_t sm_mesh_rows(const sm_settings *settings)
{
    return (int32_t)(settings->mesh_rows != 0 ? settings->mesh_rows : settings->mesh_size);
}

static inline int32_t sm_mesh_cols(const sm_settings *settings)
{
    return (int32_t)(settings->mesh_cols != 0 ? settings->mesh_cols : settings->mesh_size);
}

double sm_clock_hz(const sm_settings *settings);

#endif
