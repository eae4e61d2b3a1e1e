#include "readers/floogen/params.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/arith.h"
#include "base/words.h"

enum {
    MOST_BYTES = 200, /* of an expression, or of a value that one copies */
    MOST_ROUNDS = 64  /* the longest chain of parameters */
};

/* The two stacks of Dijkstra's shunting yard. Each entry takes a byte of the expression. */
typedef struct {
    int64_t values[MOST_BYTES];
    char operators[MOST_BYTES];
    size_t value_count, operator_count;
} yard;

static int32_t strength(char sign)
{
    if (sign == '(') {
        return 0;
    }
    return strchr("<>", sign) != NULL ? 1 : strchr("+-", sign) != NULL ? 2 : 3;
}

/* False for what overflows, and for a division that Python would not round as C does. */
static bool apply(char sign, int64_t a, int64_t b, int64_t *result)
{
    switch (sign) {
    case '+':
        return !__builtin_add_overflow(a, b, result);
    case '-':
        return !__builtin_sub_overflow(a, b, result);
    case '*':
        return !__builtin_mul_overflow(a, b, result);
    case '<':
        return b >= 0 && b < 63 && !__builtin_mul_overflow(a, INT64_C(1) << b, result);
    case '>':
        *result = a >= 0 && b >= 0 && b < 63 ? a >> b : -1;
        return *result >= 0;
    default: /* %, / and, as 'f', // */
        *result = a < 0 || b <= 0 ? -1 : sign == '%' ? a % b : a / b;
        return *result >= 0 && (sign != '/' || a % b == 0);
    }
}

static bool reduce(yard *y, int32_t weakest)
{
    while (y->operator_count > 0 && strength(y->operators[y->operator_count - 1]) >= weakest) {
        int64_t *a = &y->values[--y->value_count - 1];
        if (!apply(y->operators[--y->operator_count], a[0], a[1], a)) {
            return false;
        }
    }
    return true;
}

static size_t word_length(const char *text)
{
    size_t length = 0;
    while (isalnum((unsigned char)text[length]) || text[length] == '_') {
        length++;
    }
    return length;
}

/* The text of a parameter, or else the word itself. */
static const char *look_up(const sm_yaml_node *params, const char *word)
{
    const sm_yaml_node *value = sm_yaml_get(params, word);
    return value != NULL && value->text != NULL ? value->text : word;
}

static bool push_operand(yard *y, const sm_yaml_node *params, const char **at)
{
    char word[MOST_BYTES];
    const size_t length = word_length(*at);
    sm_copy_text(word, length + 1, *at);
    *at += length;
    return length > 0 && sm_yaml_parse_int(look_up(params, word), &y->values[y->value_count++]);
}

static bool push_operator(yard *y, const char **at)
{
    char sign = *(*at)++;
    const bool doubled = **at == sign;
    *at += doubled;
    if (strchr(doubled ? "/<>" : "+-*/%", sign) == NULL) {
        return false;
    }
    if (doubled && sign == '/') {
        sign = 'f';
    }
    const bool reduced = reduce(y, strength(sign));
    y->operators[y->operator_count++] = sign;
    return reduced;
}

static bool evaluate(const sm_yaml_node *params, const char *at, int64_t *value)
{
    yard y = {.value_count = 0};
    bool fine = true;
    bool after_operand = false;
    for (at += strspn(at, " "); fine && *at != '\0'; at += strspn(at, " ")) {
        if (!after_operand && *at == '(') {
            y.operators[y.operator_count++] = *at++;
        } else if (after_operand && *at == ')') {
            fine = reduce(&y, 1) && y.operator_count-- > 0;
            at++;
        } else {
            fine = after_operand ? push_operator(&y, &at) : push_operand(&y, params, &at);
            after_operand = !after_operand;
        }
    }
    fine = fine && after_operand && reduce(&y, 1) && y.operator_count == 0;
    *value = y.values[0];
    return fine;
}

/* Sets `*changed` if the node gets a value. */
static sm_status resolve(const sm_yaml_node *params, sm_yaml_node *node, bool *changed,
                         sm_error *error)
{
    const size_t length = node->text != NULL ? strnlen(node->text, MOST_BYTES) : 0;
    if (length < 4 || length == MOST_BYTES || strncmp(node->text, "${", 2) != 0 ||
        node->text[length - 1] != '}') {
        return SM_OK;
    }
    char inside[MOST_BYTES];
    sm_copy_text(inside, length - 2, node->text + 2);
    const char *text = look_up(params, inside);
    int64_t number = 0;
    if (evaluate(params, inside, &number)) {
        snprintf(inside, sizeof inside, "%" PRId64, number);
        text = inside;
    } else if (text == inside || text[0] == '$' || strnlen(text, MOST_BYTES) == MOST_BYTES) {
        return SM_OK;
    }
    char *copy = strdup(text);
    if (copy == NULL) {
        return SM_NO_MEMORY(error);
    }
    free(node->text);
    node->text = copy;
    *changed = true;
    return SM_OK;
}

sm_status sm_params_resolve(sm_yaml *yaml, sm_error *error)
{
    const sm_yaml_node *params = sm_yaml_get(yaml->root, "params");
    bool changed = params != NULL && params->kind == SM_YAML_MAP;
    for (int32_t round = 0; changed && round < MOST_ROUNDS; round++) {
        changed = false;
        for (size_t i = 1; i < params->count; i += 2) {
            SM_TRY(resolve(params, params->items[i], &changed, error));
        }
    }
    for (size_t i = 0; i < yaml->count; i++) {
        SM_TRY(resolve(params, yaml->nodes[i], &changed, error));
    }
    return SM_OK;
}
