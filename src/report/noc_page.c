#include "report/noc_page.h"

#include <string.h>
#include <unistd.h>

#include "output/html.h"
#include "output/output.h"
#include "report/noc_figures.h"
#include "study/folder.h"

#define TITLE "softmesh noc"

typedef struct {
    const char *folder;
    const sm_noc_findings *findings;
    const sm_curve *curve; /* whose links are drawn; NULL for a replay */
    const char *table;
} page;

typedef sm_status file_writer(FILE *stream, const page *p, sm_error *error);

static bool is_own_page(const char *path)
{
    char start[1024] = "";
    FILE *stream = fopen(path, "r");
    if (stream != NULL) {
        start[fread(start, 1, sizeof start - 1, stream)] = '\0';
        fclose(stream);
    }
    return strstr(start, "<title>" TITLE "</title>") != NULL;
}

sm_status sm_noc_page_check(const char *folder, sm_error *error)
{
    char path[PATH_MAX];
    if (folder[0] == '\0') {
        return SM_REFUSE(error, "the name of the folder is empty");
    }
    SM_TRY(sm_path_join(path, error, folder, "report.html"));
    if (access(path, F_OK) == 0 && !is_own_page(path)) {
        return SM_REFUSE(
            error, "%s is another report; expected a new folder, or one from softmesh noc", path);
    }
    return SM_OK;
}

static sm_status write_file(const page *p, const char *name, file_writer *writer, sm_error *error)
{
    char path[PATH_MAX];
    sm_output output;
    SM_TRY(sm_path_join(path, error, p->folder, "%s", name));
    SM_TRY(sm_output_open(&output, path, error));
    const sm_status status = writer(output.stream, p, error);
    if (status != SM_OK) {
        sm_output_abandon(&output);
        return status;
    }
    return sm_output_commit(&output, error);
}

static sm_status write_table(FILE *stream, const page *p, sm_error *error)
{
    return sm_document_write_table(p->findings->document, SM_FORMAT_CSV, p->table, stream, error);
}

static sm_status write_curves(FILE *stream, const page *p, sm_error *error)
{
    (void)error;
    sm_noc_draw_curves(stream, p->findings->curves, p->findings->curve_count);
    return SM_OK;
}

static sm_status write_map(FILE *stream, const page *p, sm_error *error)
{
    (void)error;
    sm_noc_draw_links(stream, p->findings->topology,
                      p->curve != NULL ? p->curve->links : p->findings->replay_links);
    return SM_OK;
}

/* Draws a figure into a file of its own, and shows it on the page. */
static sm_status add_figure(FILE *stream, const page *p, const char *name, file_writer *writer,
                            const char *caption, sm_error *error)
{
    char path[PATH_MAX];
    SM_TRY(write_file(p, name, writer, error));
    SM_TRY(sm_path_join(path, error, p->folder, "%s", name));
    fputs("<figure>\n", stream);
    SM_TRY(sm_html_image(stream, path, caption, error));
    sm_html_element(stream, "figcaption", caption);
    fputs("</figure>\n", stream);
    return SM_OK;
}

static sm_status add_maps(FILE *stream, page p, sm_error *error)
{
    static const char caption[] =
        "Each arrow is one direction of a link, and a router has the colour of its local output. "
        "Grey is unused, and an orange dot is a memory port.";
    sm_html_element(stream, "h2", "Link load");
    if (p.findings->curve_count == 0) {
        return add_figure(stream, &p, "links.svg", write_map, caption, error);
    }
    for (size_t i = 0; i < p.findings->curve_count; i++) {
        p.curve = &p.findings->curves[i];
        const char *pattern = sm_pattern_name(p.curve->traffic.pattern);
        sm_phrase name;
        snprintf(name.text, sizeof name.text, i == 0 ? "links.svg" : "links-%s.svg", pattern);
        fprintf(stream, "<h3>%s traffic at a load of %g</h3>\n", pattern, p.curve->shown.load);
        SM_TRY(add_figure(stream, &p, name.text, write_map, caption, error));
    }
    return SM_OK;
}

/* The text that the command prints. */
static sm_status add_text(FILE *stream, const sm_document *document, sm_error *error)
{
    char *text = NULL;
    size_t bytes = 0;
    FILE *memory = open_memstream(&text, &bytes);
    if (memory == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_status status = sm_document_write(document, SM_FORMAT_TABLE, NULL, memory, error);
    if (fclose(memory) != 0 && status == SM_OK) {
        status = SM_NO_MEMORY(error);
    }
    if (status == SM_OK) {
        sm_html_element(stream, "pre", text);
    }
    free(text);
    return status;
}

static sm_status add_network(FILE *stream, const sm_noc_findings *findings, sm_error *error)
{
    const sm_noc_findings facts = {.config = findings->config,
                                   .topology = findings->topology,
                                   .document = sm_document_create()};
    sm_status status = sm_noc_describe_network(&facts, error);
    if (status == SM_OK) {
        status = add_text(stream, facts.document, error);
    }
    sm_document_destroy(facts.document);
    return status;
}

static sm_status write_page(FILE *stream, const page *p, sm_error *error)
{
    sm_html_begin(stream, TITLE);
    fputs("<h1>The network of ", stream);
    sm_html_text(stream, p->findings->config->settings.name);
    fputs("</h1>\n", stream);
    if (p->findings->curve_count > 0) {
        sm_html_element(stream, "h2", "Latency against load");
        SM_TRY(add_figure(stream, p, "latency.svg", write_curves,
                          "A hollow point is saturated. A dashed line is a pattern's bound: the "
                          "load at which its busiest link is full.",
                          error));
    }
    SM_TRY(add_maps(stream, *p, error));
    sm_html_element(stream, "h2", "Results");
    SM_TRY(add_text(stream, p->findings->document, error));
    sm_html_element(stream, "h2", "The network");
    SM_TRY(add_network(stream, p->findings, error));
    sm_html_end(stream);
    return SM_OK;
}

sm_status sm_noc_page_write(const char *folder, const sm_noc_findings *findings, sm_error *error)
{
    page p = {.folder = folder, .findings = findings, .table = "links"};
    SM_TRY(sm_folder_make_path(folder, error));
    SM_TRY(write_file(&p, "links.csv", write_table, error));
    const bool curves = findings->curve_count > 0;
    p.table = curves ? "points" : "trace";
    SM_TRY(write_file(&p, curves ? "points.csv" : "replayed.csv", write_table, error));
    return write_file(&p, "report.html", write_page, error);
}
