/* Topology and workload files in libconfig, and the traps of libconfig 1.5. */
#include <stdio.h>
#include <stdlib.h>

#include "config/source.h"
#include "support/inputs.h"
#include "workload/shape.h"

#define OPERATORS(list) "workload = { operators = (\n" list "); };"

static void every_form_gives_the_clean_file(void **state)
{
    static const char *const forms[] = {
        "mesh = { size = 4; };\n",
        "\xEF\xBB\xBFmesh = { size = 4; };\n",
        "# caf\xE9\r\nmesh = {\r\n\tsize = 4;\r\n};\r\n",
        "mesh = { size = 4; }; # a last comment without a newline",
        "mesh = { size = 4; }; // the same",
        "/* a \" quote\n@include \"none\" */ mesh : { size : 4/**/, },",
        "MESH = { Size = 4 }",
        "mesh { size = 4;; }",
        "mesh.size\xC2\xA0= 4",
        "mesh = { size = 4.0; };",
        "mesh = { size = 0.4e1; };",
        "mesh = { size = 0x4L; };",
        "mesh = { size = \"4\"; };",
        "format_version = 1; mesh = { }; mesh = { size = 4; }; sweep = { };",
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(forms); i++) {
        expect_ok(f, read_topology(f, forms[i]));
        assert_int_equal(f->config.settings.mesh_size, 4);
        assert_string_equal(f->config.settings.name, "t");
    }
}

static void numbers_keep_their_value_whatever_their_type(void **state)
{
    fixture *f = *state;
    const sm_settings *s = &f->config.settings;
    expect_ok(f,
              read_topology(f, "conflicts = { trials = 5000000000; }; sim = { seed = 0xFFFFFFFF; };"
                               "dram = { bandwidth_gb_per_s = 1; latency_cycles = 1e3; };"));
    assert_int_equal(s->trials, 5000000000);
    assert_int_equal(s->seed, 4294967295);
    assert_true(s->dram_gb_per_s == 1.0);
    assert_int_equal(s->dram_latency_cycles, 1000);
    /* 2^32 + 4 would wrap to a valid size. */
    expect_refusal(f, read_topology(f, "mesh = { size = 4294967300; };"),
                   "mesh.size is 4294967300");
}

static void strings_keep_their_text(void **state)
{
    fixture *f = *state;
    expect_ok(f, read_topology(f, "name = \"a \\\"b\\\" # 1\" /* joined */\n \"\\\\ \\xe9\";"
                                  "cluster = { softmax = exps; operating_point = 0.55V; };"));
    assert_string_equal(f->config.settings.name, "a \"b\" # 1\\ \xC3\xA9");
    assert_int_equal(f->config.settings.softmax, SM_EXP_EXPS);
    assert_int_equal(f->config.settings.operating_point, SM_POINT_LOW);
}

static void a_fault_is_reported_at_its_line(void **state)
{
    static const refusal cases[] = {
        {"/*\n*/ mesh = {\n size = 0;\n};", "t.cfg:3: mesh.size is 0; expected"},
        {"\nmseh = { size = 4; };",
         "t.cfg:2: unknown setting \"mseh.size\"; did you mean mesh.size?"},
        {"other = { };", "unknown setting \"other\""},
        {"mesh = 4;", "mesh is a group"},
        {"mesh = { size = [1, 2]; };", "only a sweep group takes"},
        {"mesh = { size = { a = 1; }; };", "mesh.size is a group"},
        {"mesh = { size = 4; };\nmesh.SIZE = 5;",
         "t.cfg:2: mesh.size is set twice; it is also on line 1"},
        {"mesh = { size = 2.5; };", "expected a whole number"},
        {"dram = { efficiency = nan; };", "dram.efficiency is \"nan\""},
        {"dram = { bandwidth_gb_per_s = 25,6; };", "a number holds no comma"},
        {"cluster = { tcdm_kib = 256 KiB;\n};", "t.cfg:1: found \";\" after \"KiB\"; expected ="},
        {"mesh = { size = ; };", "expected a value"},
        {"\nname =\nmesh = { };", "t.cfg:2: the setting has no value"},
        {"name =", "found the end of the file"},
        {"\nmesh = {\n size = 4;\n", "t.cfg:2: a bracket opens here"},
        {"mesh = { size = 4; );", "expected } to close the bracket of line 1"},
        {"\n};", "t.cfg:2: this } closes nothing"},
        {"\nname = \"a;\nb = \"c\";", "t.cfg:2: a string is not closed"},
        {"name = \"a\\x00b\";", "cut it short"},
        {"name = 'a';", "straight double quotes"},
        {"name = \xE2\x80\x9Cx\xE2\x80\x9D;", "straight double quotes"},
        {"\n/* open\n", "t.cfg:2: a /* comment is never closed"},
        {"new_key = 1;\nformat_version = 2;", "t.cfg:2: format_version is 2, but"},
        {"format_version = \"one\";", "expected 1"},
        {"sweep = { mesh = { size = [1,\n0]; }; };", "t.cfg:2: mesh.size is 0"},
        {"sweep = { mesh = { size = [1,,2]; }; };", "expected a value"},
        {"sweep = { mesh = { size = [1 2]; }; };", "expected a comma"},
        {"sweep = { mesh = { size = []; }; };", "has no values"},
        {"sweep = { mesh = { size = ([1]); }; };", "holds a list or a group"},
        {"sweep = { name = [\"a,b\"]; };", "holds a comma"},
        {"sweep = { mesh = { sise = [1]; }; };", "did you mean mesh.size?"},
        {"sweep = [1];", "sweep is a group"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_refusal(f, read_topology(f, cases[i].text), cases[i].message);
    }
}

static void a_sweep_keeps_the_order_of_the_file(void **state)
{
    static const char *const axes[][2] = {{"workload.tokens", "64,128"},
                                          {"dram.bandwidth_gb_per_s", "1,2.0,unlimited"},
                                          {"mesh.size", "1..8"},
                                          {"cluster.softmax", "exps"}};
    fixture *f = *state;
    expect_ok(f, read_topology(f, "sweep = { workload = { tokens = [64, 128,]; };"
                                  "dram = { bandwidth_gb_per_s = [1, 2.0, \"unlimited\"]; };"
                                  "Mesh.Size = \"1..8\"; cluster = { softmax = (\"exps\"); }; };"));
    assert_int_equal(f->config.axis_count, SM_COUNT(axes));
    for (size_t i = 0; i < SM_COUNT(axes); i++) {
        assert_string_equal(f->config.axes[i].key, axes[i][0]);
        assert_string_equal(f->config.axes[i].values, axes[i][1]);
    }
    assert_int_equal(f->config.settings.mesh_size, 8);
}

static void a_file_overrides_what_it_includes(void **state)
{
    static const char *const forms[] = {
        "@include \"parts/base.cfg\"\nmesh = { size = 4; }; sweep = { sim.seed = [3]; };",
        "mesh = { size = 4; }; sweep = { sim.seed = [3]; }; @include \"parts\\base.cfg\";",
    };
    fixture *f = *state;
    (void)write_text(f, "parts/base.cfg",
                     "mesh = { size = 2; }; sweep = { sim.seed = [1, 2]; };\n"
                     "dram = {\n@include \"dram.cfg\"\n};");
    (void)write_text(f, "parts/dram.cfg", "\xEF\xBB\xBFlatency_cycles = 7 # beside base.cfg");
    for (size_t i = 0; i < SM_COUNT(forms); i++) {
        expect_ok(f, read_topology(f, forms[i]));
        assert_int_equal(f->config.settings.mesh_size, 4);
        assert_int_equal(f->config.settings.dram_latency_cycles, 7);
        assert_int_equal(f->config.axis_count, 1);
        assert_string_equal(f->config.axes[0].values, "3");
    }
    (void)write_text(f, "later.cfg", "mesh.size = 3;");
    expect_ok(f, read_topology(f, "@include \"parts/base.cfg\"\n@include \"later.cfg\""));
    assert_int_equal(f->config.settings.mesh_size, 3);
}

static void an_include_falls_back_on_the_shipped_files(void **state)
{
    fixture *f = *state;
    f->config.include_folder = "workloads";
    const char *text = "@include \"gpt2-xl.cfg\"\nworkload = { layers = 2; };";
    expect_ok(f, sm_workload_read(&f->config, write_text(f, "short.cfg", text), &f->error));
    assert_int_equal(f->config.settings.layers, 2);
    assert_int_equal(f->config.settings.width, 1600);
    assert_string_equal(f->config.settings.workload_name, "short");
    (void)write_text(f, "gpt2-xl.cfg", "workload.width = 64;");
    expect_ok(f, sm_workload_read(&f->config, path_of(f, "short.cfg"), &f->error));
    assert_int_equal(f->config.settings.width, 64);
}

static void a_bad_include_is_refused_at_its_own_file_and_line(void **state)
{
    static const refusal cases[] = {
        {"\n@include \"parts\"", "t.cfg:2: @include: "},
        {"@include \"parts\"", "is a folder"},
        {"@include \"/dev/zero\"", "is a device"},
        {"@include \"none.cfg\"", "none.cfg: cannot be read"},
        {"@include none.cfg", "in double quotes"},
        {"@include \"t.cfg\"", "includes itself"},
        {"@include \"parts/loop.cfg\"", "loop.cfg:1: @include: "},
        {"mesh.size = 4;\n@include \"parts/bad.cfg\"", "bad.cfg:3: mesh.size is 0"},
        {"@include \"parts/open.cfg\"\n};", "open.cfg:1: a bracket opens here"},
        {"@include \"parts/good.cfg\"\nmesh.rows = 0;", "t.cfg:2: mesh.rows is 0"},
    };
    fixture *f = *state;
    (void)write_text(f, "parts/loop.cfg", "@include \"../t.cfg\"");
    (void)write_text(f, "parts/bad.cfg", "\n\nmesh.size = 0;");
    (void)write_text(f, "parts/open.cfg", "mesh = {");
    (void)write_text(f, "parts/good.cfg", "\n\n\nmesh.size = 2;\n");
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_refusal(f, read_topology(f, cases[i].text), cases[i].message);
    }
}

static void expect_limit(fixture *f, char *text, const char *message)
{
    expect_refusal(f, read_topology(f, text), message);
    free(text);
}

static void the_limits_hold(void **state)
{
    fixture *f = *state;
    expect_limit(f, repeated("", "a={", 100000, ""), "nest deeper");
    expect_limit(f, repeated("a=", "(", 100000, ""), "nest deeper");
    expect_limit(f, repeated("", "a=1;", SM_SOURCE_MAX_MEMBERS + 1, ""), "settings in a group");
    expect_limit(f, repeated("a=[", "1,", SM_SOURCE_MAX_VALUES, "]"), "values, which is the limit");
    expect_limit(f, repeated("", "a", SM_SOURCE_MAX_NAME_BYTES + 1, "=1"), "the name of a setting");
    expect_limit(f, repeated("", "# 345678", SM_SOURCE_MAX_BYTES / 8, "\n"), "limit of 4 MiB");
    char *large = repeated("", "# 345678", SM_MIB / 8, "");
    (void)write_text(f, "large.cfg", large);
    free(large);
    expect_limit(f, repeated("", "@include \"large.cfg\"\n", 4, ""), "together pass the limit");
    (void)write_text(f, "0", "\n");
    expect_limit(f, repeated("", "@include \"0\"\n", SM_SOURCE_MAX_FILES, ""), "256 files");
    for (int depth = 1; depth <= SM_SOURCE_MAX_INCLUDE_DEPTH; depth++) {
        char name[16];
        char text[32];
        (void)snprintf(name, sizeof name, "%d", depth);
        (void)snprintf(text, sizeof text, "@include \"%d\"", depth - 1);
        (void)write_text(f, name, text);
    }
    expect_ok(f, read_topology(f, "@include \"15\""));
    expect_refusal(f, read_topology(f, "@include \"16\""), "16 deep");
}

static void swapped_files_are_told_apart(void **state)
{
    fixture *f = *state;
    const char *hint = "the topology comes first";
    expect_refusal(f, read_topology(f, "workload = { layers = 2; };"), hint);
    expect_refusal(f, read_topology(f, OPERATORS("")), hint);
    expect_refusal(f, read_topology(f, "{\"model_type\": \"gpt2\"}"), hint);
    expect_refusal(
        f, sm_config_read_topology(&f->config, write_text(f, "g.csv", "Layer,M,N,K\n"), &f->error),
        hint);
    expect_refusal(f, read_workload(f, "w.cfg", "mesh = { size = 2; };"), hint);
    expect_refusal(f, read_workload(f, "w.cfg", "sweep = { workload.tokens = [1]; };"), hint);
    expect_refusal(f, read_workload(f, "w.cfg", "# nothing\n"), "describes no workload");
    expect_ok(f, read_workload(f, "w", "workload.layers = 2; schedule.mapping = \"auto\";"));
    assert_int_equal(f->config.settings.mapping, SM_MAPPING_AUTO);
}

static void a_refused_file_changes_nothing_and_a_workload_replaces_the_last(void **state)
{
    fixture *f = *state;
    sm_config *config = &f->config;
    expect_ok(f, read_topology(f, "mesh.size = 2; sweep.sim.seed = [1];"));
    expect_ok(f, sm_workload_read(config, "workloads/gelu.cfg", &f->error));
    const char *text = "mesh.size = 3; sweep.mesh.rows = [1]; sweep.mesh.cols = [0];";
    expect_refusal(f, sm_config_read_topology(config, write_text(f, "b.cfg", text), &f->error),
                   "cols");
    expect_refusal(
        f, sm_workload_read(config, write_text(f, "b.csv", "M,N,K\n1,1,1\n0,1,1"), &f->error),
        ":3:");
    assert_int_equal(config->settings.mesh_size, 2);
    assert_string_equal(config->axes[0].key, "sim.seed");
    assert_string_equal(config->operators[0].name, "gelu");
    expect_ok(f, sm_workload_read(config, "workloads/llama-2-7b.cfg", &f->error));
    expect_ok(f, sm_workload_read(config, "workloads/gpt2-xl.cfg", &f->error));
    assert_true(config->operators == NULL && !config->settings.gated_ffn &&
                config->axis_count == 1);
}

static void a_list_of_operators_is_read_in_order(void **state)
{
    fixture *f = *state;
    (void)write_text(f, "more.cfg", "{ kind = \"LayerNorm\"; rows = 5; cols = 6; }");
    expect_ok(
        f,
        read_workload(
            f, "w.cfg",
            OPERATORS(
                "{ name = \"up\"; kind = \"matmul\"; rows = 2; cols = 3; depth = 4; repeat = 7; },"
                "{ kind = \"matmul\"; M = 8; N = 9; K = 10; },\n@include \"more.cfg\"\n,")));
    const sm_listed_operator *op = f->config.operators;
    assert_int_equal(f->config.operator_count, 3);
    assert_string_equal(op[0].name, "up");
    assert_true(op[0].rows == 2 && op[0].cols == 3 && op[0].depth == 4 && op[0].repeat == 7);
    assert_true(op[1].rows == 8 && op[1].cols == 9 && op[1].depth == 10 && op[1].repeat == 1);
    assert_true(op[2].kind == SM_LISTED_LAYER_NORM && op[2].depth == 0);
    assert_string_equal(op[2].name, "operator 3");
}

static void a_faulty_operator_is_refused(void **state)
{
    static const refusal cases[] = {
        {OPERATORS(""), "needs a list of operators"},
        {OPERATORS("1"), "w.cfg:2: an operator is a group"},
        {OPERATORS("{ rows = 1; cols = 1; }"), "w.cfg:2: the operator has no kind"},
        {OPERATORS("{ kind = matmul; rows = 1; cols = 1; }"), "has no depth"},
        {OPERATORS("{ kind = gelu; rows = 1; cols = 1;\ndepth = 1; }"), "w.cfg:3: only a matmul"},
        {OPERATORS("{ kind = lstm; }"), "kind is \"lstm\"; expected matmul, softmax"},
        {OPERATORS("{ kind = gelu; rows = 16777217; }"), "from 1 to 16777216"},
        {OPERATORS("{ kind = gelu; rows = [1]; }"), "expected one value"},
        {OPERATORS("{ kind = gelu; rwos = 1; }"), "did you mean rows?"},
        {OPERATORS("{ rows = 1; m = 2; }"), "rows is set twice"},
        {"workload = { operator = (); };", "did you mean workload.operators?"},
        {"workload = { operators = ({});\ntokens = 1024; };",
         "w.cfg:2: workload.tokens describes a transformer"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_refusal(f, read_workload(f, "w.cfg", cases[i].text), cases[i].message);
    }
}

static void overrides_that_contradict_the_workload_are_refused(void **state)
{
    static const char *const cases[][4] = {
        {"workloads/softmax.cfg", "workload.tokens", "512", "is a list of operators"},
        {"workloads/softmax.cfg", "workload.tokens", "1024", "is a list of operators"},
        {"workloads/gelu.cfg", "workload.phase", "decode", "is a list of operators"},
        {"workloads/gpt2-xl.cfg", "workload.heads", "24", "does not divide workload.width, 1600"},
        {"workloads/gpt2-xl.cfg", "workload.kv_heads", "2", "a divisor of workload.heads"},
        {"workloads/gpt2-xl.cfg", "workload.layers", "unset", "workload.layers is not set"},
        {"workloads/mobilebert.cfg", "workload.heads", "256", "workload.bottleneck_width, 128"},
        {"workloads/mobilebert.cfg", "workload.phase", "decode", "is an encoder"},
        {"workloads/vit-base.cfg", "workload.phase", "decode", "is an encoder"},
        {"workloads/vit-base.cfg", "workload.vocabulary_head", "true", "vocabulary is not set"},
        {"workloads/gpt2-xl.cfg", "workload.phase", "decode", NULL},
        {"workloads/gelu.cfg", "workload.name", "other", NULL},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_ok(f, sm_workload_read(&f->config, cases[i][0], &f->error));
        expect_ok(f, sm_workload_check(&f->config, &f->error));
        expect_ok(f, sm_settings_set(&f->config.settings, cases[i][1], cases[i][2], &f->error));
        const sm_status status = sm_workload_check(&f->config, &f->error);
        if (cases[i][3] != NULL) {
            expect_refusal(f, status, cases[i][3]);
        } else {
            expect_ok(f, status);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_form_gives_the_clean_file),
        TEST(numbers_keep_their_value_whatever_their_type),
        TEST(strings_keep_their_text),
        TEST(a_fault_is_reported_at_its_line),
        TEST(a_sweep_keeps_the_order_of_the_file),
        TEST(a_file_overrides_what_it_includes),
        TEST(an_include_falls_back_on_the_shipped_files),
        TEST(a_bad_include_is_refused_at_its_own_file_and_line),
        TEST(the_limits_hold),
        TEST(swapped_files_are_told_apart),
        TEST(a_refused_file_changes_nothing_and_a_workload_replaces_the_last),
        TEST(a_list_of_operators_is_read_in_order),
        TEST(a_faulty_operator_is_refused),
        TEST(overrides_that_contradict_the_workload_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
