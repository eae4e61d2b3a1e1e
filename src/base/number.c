#include "base/number.h"

#include <errno.h>
#include <locale.h>
#ifdef __APPLE__
#include <xlocale.h>
#endif
#include <stdlib.h>
#include <string.h>

static const char decimal_digits[] = "0123456789";

/* Where the parts of [sign] whole [. fraction] [e exponent] lie. */
typedef struct {
    const char *whole, *fraction;
    int64_t whole_digits, fraction_digits, exponent;
} decimal;

static const char *skip_sign(const char *text)
{
    return text + (*text == '+' || *text == '-');
}

/* libconfig marks a 64-bit integer with L or LL. */
static bool is_integer_end(const char *text)
{
    return *text == '\0' || strcmp(text, "L") == 0 || strcmp(text, "LL") == 0;
}

static bool split_decimal(const char *text, decimal *parts)
{
    const char *at = skip_sign(text);
    *parts = (decimal){.whole = at, .whole_digits = (int64_t)strspn(at, decimal_digits)};
    at += parts->whole_digits;
    parts->fraction = at;
    if (parts->whole_digits > 0 && is_integer_end(at)) {
        return true;
    }
    if (*at == '.') {
        parts->fraction = ++at;
        parts->fraction_digits = (int64_t)strspn(at, decimal_digits);
        at += parts->fraction_digits;
    }
    if (*at == 'e' || *at == 'E') {
        const char *first = skip_sign(at + 1);
        const size_t count = strspn(first, decimal_digits);
        if (count == 0 || count > 4) {
            return false;
        }
        parts->exponent = strtol(at + 1, NULL, 10);
        at = first + count;
    }
    return *at == '\0' && parts->whole_digits + parts->fraction_digits > 0;
}

static bool decimal_to_int(const decimal *parts, int64_t *value)
{
    const int64_t written = parts->whole_digits + parts->fraction_digits;
    const int64_t point = parts->whole_digits + parts->exponent;
    *value = 0;
    for (int64_t i = 0; i < written || i < point; i++) {
        int digit = 0;
        if (i < parts->whole_digits) {
            digit = parts->whole[i] - '0';
        } else if (i < written) {
            digit = parts->fraction[i - parts->whole_digits] - '0';
        }
        if (i >= point ? digit != 0
                       : __builtin_mul_overflow(*value, 10, value) ||
                             __builtin_add_overflow(*value, digit, value)) {
            return false;
        }
    }
    return true;
}

static bool parse_hexadecimal(const char *text, int64_t *value)
{
    if (text[0] != '0' || (text[1] != 'x' && text[1] != 'X')) {
        return false;
    }
    const size_t count = strspn(text + 2, "0123456789abcdefABCDEF");
    if (count == 0 || !is_integer_end(text + 2 + count)) {
        return false;
    }
    errno = 0;
    *value = strtoll(text, NULL, 16);
    return errno == 0;
}

bool sm_parse_int(const char *text, int64_t *value)
{
    decimal parts;
    int64_t magnitude = 0;
    if (!parse_hexadecimal(skip_sign(text), &magnitude) &&
        !(split_decimal(text, &parts) && decimal_to_int(&parts, &magnitude))) {
        return false;
    }
    *value = *text == '-' ? -magnitude : magnitude;
    return true;
}

bool sm_parse_real(const char *text, double *value)
{
    int64_t whole = 0;
    if (sm_parse_int(text, &whole)) {
        *value = (double)whole;
        return true;
    }
    decimal parts;
    if (!split_decimal(text, &parts)) {
        return false;
    }
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (plain == (locale_t)0) {
        return false;
    }
    const locale_t before = uselocale(plain);
    errno = 0;
    const double real = strtod(text, NULL);
    const bool in_range = errno == 0;
    (void)uselocale(before);
    freelocale(plain);
    if (in_range) {
        *value = real;
    }
    return in_range;
}
