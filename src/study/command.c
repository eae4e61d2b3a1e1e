#include "study/command.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/words.h"

#define PASSING_OPTIONS "--threads|--format|--table|--no-figures"
#define ASKING_OPTIONS                                                                             \
    "-o|--output|--vary|--mode|--require|--minimise|--minimize|--maximise|--maximize|--budget"

/* How many words an option of the list takes up with its value; 0 for any other word. */
static int words_of_option(const char *options, const char *word, size_t bytes)
{
    word += word[0] == '\'';
    sm_phrase name;
    sm_copy_text(name.text, sizeof name.text, word);
    const size_t length = strcspn(name.text, "= ");
    const bool whole = (length < bytes && word[length] == '=') || sm_word_starts(word, "--no-");
    name.text[length] = '\0';
    return word[0] != '-' || sm_word_index(options, name.text) < 0 ? 0 : whole ? 1 : 2;
}

static void write_word(FILE *stream, const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:";
    if (word[0] != '\0' && word[strspn(word, plain)] == '\0') {
        fprintf(stream, " %s", word);
        return;
    }
    fputs(" '", stream);
    for (; *word != '\0'; word++) {
        if (*word == '\'') {
            fputs("'\\''", stream);
        } else {
            fputc(*word, stream);
        }
    }
    fputc('\'', stream);
}

char *sm_command_text(int argc, char *const *argv)
{
    char *typed = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&typed, &bytes);
    if (stream == NULL) {
        return NULL;
    }
    fputs("softmesh", stream);
    bool options_ended = false;
    for (int i = 1; i < argc;) {
        options_ended = options_ended || strcmp(argv[i], "--") == 0;
        const int passed =
            options_ended ? 0 : words_of_option(PASSING_OPTIONS, argv[i], strlen(argv[i]));
        if (passed == 0) {
            write_word(stream, argv[i++]);
        }
        i += passed;
    }
    const bool written = !ferror(stream);
    /* A byte that is not UTF-8 takes at most three once it is. */
    char *command = fclose(stream) == 0 && written ? malloc(3 * bytes + 1) : NULL;
    if (command != NULL) {
        sm_text_to_utf8(command, 3 * bytes + 1, typed);
    }
    free(typed);
    return command;
}

static size_t word_bytes(const char *word)
{
    size_t bytes = 0;
    for (bool quoted = false; word[bytes] != '\0' && (quoted || word[bytes] != ' '); bytes++) {
        if (!quoted && word[bytes] == '\\' && word[bytes + 1] != '\0') {
            bytes++;
        } else if (word[bytes] == '\'') {
            quoted = !quoted;
        }
    }
    return bytes;
}

/* Passes over some words, and then over the options that give no input. */
static const char *next_input(const char *word, int words)
{
    while (words > 0) {
        for (; words > 0; words--) {
            word += word_bytes(word);
            word += *word == ' ';
        }
        words = words_of_option(ASKING_OPTIONS, word, word_bytes(word));
    }
    return word;
}

bool sm_commands_share_inputs(const char *a, const char *b)
{
    a = next_input(a, 2);
    b = next_input(b, 2);
    if (*a == '\0') {
        return false;
    }
    for (; *a != '\0'; a = next_input(a, 1), b = next_input(b, 1)) {
        if (word_bytes(a) != word_bytes(b) || strncmp(a, b, word_bytes(a)) != 0) {
            return false;
        }
    }
    return *b == '\0';
}
