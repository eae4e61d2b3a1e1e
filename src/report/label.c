#include "report/label.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/arith.h"

void sm_label_add(sm_label *label, const char *format, ...)
{
    char added[sizeof label->text + 4];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(added, sizeof added, format, arguments);
    va_end(arguments);
    const size_t used = strlen(label->text);
    sm_copy_text(label->text + used, sizeof label->text - used, added);
}

sm_phrase sm_shortened(const char *text, size_t bytes)
{
    static const char ellipsis[] = "…";
    sm_phrase phrase;
    const size_t length = strlen(text);
    if (length <= bytes) {
        sm_copy_text(phrase.text, sizeof phrase.text, text);
        return phrase;
    }
    const size_t half = (bytes - strlen(ellipsis)) / 2;
    const char *end = text + length - half;
    while (((unsigned char)*end & 0xc0) == 0x80) {
        end++;
    }
    sm_copy_text(phrase.text, half + 1, text);
    stpcpy(stpcpy(phrase.text + strlen(phrase.text), ellipsis), end);
    return phrase;
}

sm_number_text sm_three_digits(double value)
{
    char rounded[32];
    snprintf(rounded, sizeof rounded, "%.3g", value);
    return sm_number_readable(sm_real(strtod(rounded, NULL)));
}

sm_phrase sm_quantity(double value, const char *unit)
{
    static const char *const prefixes[] = {"p", "n", "µ", "m", "", "k", "M", "G", "T", "P"};
    size_t prefix = 4;
    for (; value >= 999.5 && prefix + 1 < SM_COUNT(prefixes); prefix++) {
        value /= 1000;
    }
    for (; value > 0 && value < 0.9995 && prefix > 0; prefix--) {
        value *= 1000;
    }
    sm_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%s %s%s", sm_three_digits(value).text,
             prefixes[prefix], unit);
    return phrase;
}
