#include "output/gnuplot.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/arith.h"
#include "output/output.h"

extern char **environ;

/* gnuplot's exit status does not tell of a full disk, so a figure is checked for its last line. */
static const struct {
    const char *extension, *ending;
} formats[] = {{"svg", "</svg>"}, {"pdf", "%%EOF"}};

typedef struct {
    char text[400];
} file_tail;

static void put_byte(FILE *stream, const char *at)
{
    const unsigned char byte = (unsigned char)*at;
    if (byte >= ' ' && byte != 0x7f && strchr("\"'`\\@$#{};", byte) == NULL) {
        fputc(byte, stream);
        return;
    }
    /* Some versions would read a digit that follows as part of the escape. */
    fprintf(stream, "\\%03o%s", byte, at[1] >= '0' && at[1] <= '9' ? "\".\"" : "");
}

void sm_gnuplot_string(FILE *stream, const char *text)
{
    fputc('"', stream);
    for (; *text != '\0'; text++) {
        put_byte(stream, text);
    }
    fputc('"', stream);
}

void sm_gnuplot_label(FILE *stream, const char *text)
{
    static const char zero_width_space[] = "\xe2\x80\x8b";
    fputc('"', stream);
    for (; *text != '\0'; text++) {
        if ((unsigned char)*text < ' ' || *text == 0x7f) {
            fputc(' ', stream);
        } else {
            put_byte(stream, text);
        }
        /* gnuplot copies "&#x" into an SVG as it is, and XML forbids "]]>" in text. */
        if (strncmp(text, "&#", 2) == 0 || strncmp(text, "]>", 2) == 0) {
            fputs(zero_width_space, stream);
        }
    }
    fputc('"', stream);
}

/* The end of a file, without the white space that closes it; "" if it cannot be read. */
static file_tail read_tail(const char *path)
{
    file_tail tail = {""};
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return tail;
    }
    const int64_t room = sizeof tail.text - 1;
    ssize_t length =
        pread(file, tail.text, (size_t)room, sm_max(0, lseek(file, 0, SEEK_END) - room));
    close(file);
    for (ssize_t i = 0; i < length; i++) {
        if (tail.text[i] == '\0') {
            tail.text[i] = ' ';
        }
    }
    while (length > 0 && strchr(" \r\n", tail.text[length - 1]) != NULL) {
        tail.text[--length] = '\0';
    }
    return tail;
}

static bool ends_with(const char *text, const char *ending)
{
    const size_t length = strlen(text);
    return length >= strlen(ending) && strcmp(text + length - strlen(ending), ending) == 0;
}

/* Returns NULL if memory runs out. */
static char *commands_for(const char *folder, const char *name, size_t format_count)
{
    char *commands = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&commands, &bytes);
    if (stream == NULL) {
        return NULL;
    }
    /* The prefix keeps a leading ~ from being taken for the home folder. */
    fputs(folder[0] == '/' ? "cd " : "cd \"./\".", stream);
    sm_gnuplot_string(stream, folder);
    for (size_t i = 0; i < format_count; i++) {
        fprintf(stream, "; reset; format = \"%s\"; load \"plots/%s.gp\"", formats[i].extension,
                name);
    }
    const bool written = !ferror(stream);
    if (fclose(stream) != 0 || !written) {
        free(commands);
        return NULL;
    }
    return commands;
}

/* Returns 0 or an errno. */
static int spawn(char *commands, int log, pid_t *child)
{
    char program[] = "gnuplot";
    char no_start_up_files[] = "--default-settings";
    char execute[] = "-e";
    char *const words[] = {program, no_start_up_files, execute, commands, NULL};
    posix_spawn_file_actions_t actions;
    int cause = posix_spawn_file_actions_init(&actions);
    if (cause != 0) {
        return cause;
    }
    cause = posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    for (int stream = STDOUT_FILENO; cause == 0 && stream <= STDERR_FILENO; stream++) {
        cause = posix_spawn_file_actions_adddup2(&actions, log, stream);
    }
    if (cause == 0) {
        cause = posix_spawnp(child, program, &actions, NULL, words, environ);
    }
    posix_spawn_file_actions_destroy(&actions);
    return cause;
}

static sm_status run(char *commands, const char *log_path, bool *installed, sm_error *error)
{
    const int log = open(log_path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (log < 0) {
        return SM_FAIL(error, "cannot write %s: %s", log_path, strerror(errno));
    }
    pid_t child = 0;
    const int cause = spawn(commands, log, &child);
    close(log);
    if (cause != 0) {
        *installed = cause != ENOENT;
        return *installed ? SM_FAIL(error, "cannot start gnuplot: %s", strerror(cause)) : SM_OK;
    }
    int outcome = 0;
    while (waitpid(child, &outcome, 0) < 0 && errno == EINTR) {
    }
    if (outcome == 0) {
        return SM_OK;
    }
    const file_tail tail = read_tail(log_path);
    const char *line_end = strrchr(tail.text, '\n');
    const char *last_line = line_end != NULL ? line_end + 1 : tail.text;
    return SM_FAIL(error, "gnuplot failed%s%s", last_line[0] != '\0' ? ": " : "", last_line);
}

/* Draws the first formats. No file is left of a format that is not drawn. */
static sm_status draw(const char *folder, const char *name, size_t format_count, bool *installed,
                      sm_error *error)
{
    char log[PATH_MAX];
    char paths[SM_COUNT(formats)][PATH_MAX];
    SM_TRY(sm_path_join(log, error, folder, "figures/%s.log", name));
    for (size_t i = 0; i < SM_COUNT(formats); i++) {
        SM_TRY(sm_path_join(paths[i], error, folder, "figures/%s.%s", name, formats[i].extension));
    }
    char *commands = commands_for(folder, name, format_count);
    if (commands == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_status status = run(commands, log, installed, error);
    free(commands);
    unlink(log);
    for (size_t i = 0; status == SM_OK && *installed && i < format_count; i++) {
        if (!ends_with(read_tail(paths[i]).text, formats[i].ending)) {
            status = SM_FAIL(error, "gnuplot did not finish %s; is the disk full?", paths[i]);
        }
    }
    for (size_t i = status == SM_OK ? format_count : 0; i < SM_COUNT(formats); i++) {
        unlink(paths[i]);
    }
    return status;
}

sm_status sm_gnuplot_draw(const char *folder, const char *name, sm_drawing *drawing,
                          sm_error *error)
{
    bool installed = true;
    if (draw(folder, name, SM_COUNT(formats), &installed, error) == SM_OK) {
        *drawing = installed ? SM_DRAWN_BOTH : SM_DRAWN_NOTHING;
        return SM_OK;
    }
    *drawing = SM_DRAWN_SVG;
    return draw(folder, name, 1, &installed, error);
}
