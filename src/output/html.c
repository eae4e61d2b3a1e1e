#include "output/html.h"

#include <errno.h>
#include <string.h>

#include "output/document_cell.h"

static const char style[] =
    "body{font:16px/1.5 system-ui,sans-serif;color:#1c2128;background:#fff;max-width:62rem;"
    "margin:2rem auto;padding:0 1rem;overflow-wrap:break-word}\n"
    "h1{font-size:1.7rem;line-height:1.2;margin:0 0 .4rem}\n"
    "h2{font-size:1.35rem;margin:2.4rem 0 .8rem;padding-bottom:.25rem;"
    "border-bottom:1px solid #d5dae0}\n"
    "h3{font-size:1.08rem;margin:1.8rem 0 .4rem}\n"
    "a{color:#0064a0}nav a{margin-right:.7rem}ul{padding-left:1.2rem}\n"
    ".quiet,figcaption,footer{color:#525c66;font-size:.92rem}footer{margin-top:3rem}\n"
    "dl{display:grid;grid-template-columns:11rem minmax(0,1fr);gap:.55rem 1.2rem;margin:0}\n"
    "dt{font-weight:600}dd{margin:0}\n"
    "@media(max-width:40rem){dl{display:block}dd{margin-bottom:.6rem}}\n"
    ".figures{columns:26rem;column-gap:2.5rem}figure h3{margin-top:0}\n"
    "figure{margin:0;padding-bottom:1.8rem;break-inside:avoid}\n"
    "img{display:block;width:100%;max-width:30rem;height:auto}\n"
    ".cards{display:flex;flex-wrap:wrap;gap:.6rem;margin:1.4rem 0 .4rem}\n"
    ".cards div{flex:1 1 6rem;background:#f2f4f7;padding:.5rem .8rem;font-size:.86rem}\n"
    ".cards strong{display:block;font-size:1.25rem;white-space:nowrap}\n"
    ".scroll{overflow:auto;max-height:54rem;margin:.6rem 0}\n"
    "@media print{.scroll{max-height:none}nav{display:none}}\n"
    "table{border-collapse:collapse;font-size:.86rem;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:.2rem .5rem;text-align:left;border-bottom:1px solid #e6e9ed}\n"
    "th{position:sticky;top:0;background:#f2f4f7;vertical-align:bottom}\n"
    ".n{text-align:right}td.n{white-space:nowrap}tr.missed{color:#6b747d}tr.best{background:#"
    "e5f1fa;font-weight:600}\n"
    "pre{background:#f2f4f7;padding:.8rem 1rem;white-space:pre-wrap;font-size:.88rem}\n"
    "summary{cursor:pointer;margin:.6rem 0}\n";

void sm_html_begin(FILE *stream, const char *title)
{
    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
          "<meta http-equiv=\"Content-Security-Policy\" "
          "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n",
          stream);
    sm_html_element(stream, "title", title);
    fprintf(stream, "<style>\n%s</style>\n</head>\n<body>\n", style);
}

void sm_html_end(FILE *stream)
{
    fputs("</body>\n</html>\n", stream);
}

void sm_html_text(FILE *stream, const char *text)
{
    static const char special[] = "&<>\"'";
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"};
    for (; *text != '\0'; text++) {
        const char *found = strchr(special, *text);
        if (found != NULL) {
            fputs(entities[found - special], stream);
        } else {
            fputc((unsigned char)*text < ' ' && *text != '\n' ? ' ' : *text, stream);
        }
    }
}

void sm_html_key(FILE *stream, const char *key)
{
    for (; *key != '\0'; key++) {
        const char one[] = {*key, '\0'};
        sm_html_text(stream, one);
        fputs(*key == '.' || (*key == '_' && strlen(key) > 6) ? "<wbr>" : "", stream);
    }
}

void sm_html_element(FILE *stream, const char *tag, const char *text)
{
    fprintf(stream, "<%s>", tag);
    sm_html_text(stream, text);
    fprintf(stream, "</%s>\n", tag);
}

void sm_html_cell(FILE *stream, sm_value value)
{
    if (value.kind == SM_VALUE_TEXT) {
        sm_html_element(stream, "td", value.text);
    } else {
        fprintf(stream, "<td class=\"n\">%s</td>", sm_number_readable(value).text);
    }
}

static void write_base64(FILE *stream, FILE *source)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    unsigned char bytes[3 * 1024];
    char encoded[4 * 1024];
    for (size_t count = 0; (count = fread(bytes, 1, sizeof bytes, source)) > 0;) {
        size_t length = 0;
        for (size_t i = 0; i < count; i += 3) {
            uint32_t group = 0;
            for (size_t byte = i; byte < i + 3; byte++) {
                group = group << 8 | (byte < count ? bytes[byte] : 0U);
            }
            for (size_t digit = 0; digit < 4; digit++) {
                encoded[length++] =
                    (char)(i + digit <= count ? digits[group >> (18 - 6 * digit) & 63] : '=');
            }
        }
        fwrite(encoded, 1, length, stream);
    }
}

sm_status sm_html_image(FILE *stream, const char *path, const char *description, sm_error *error)
{
    FILE *source = fopen(path, "re");
    if (source == NULL) {
        return SM_FAIL(error, "cannot read %s: %s", path, strerror(errno));
    }
    fputs("<img alt=\"", stream);
    sm_html_text(stream, description);
    fputs("\" src=\"data:image/svg+xml;base64,", stream);
    write_base64(stream, source);
    fputs("\">\n", stream);
    const bool complete = !ferror(source);
    fclose(source);
    return complete ? SM_OK : SM_FAIL(error, "cannot read %s", path);
}
