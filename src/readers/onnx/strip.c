#include "readers/onnx/strip.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/arith.h"
#include "readers/onnx/onnx.pb-c.h"

#define MOST_FILE_BYTES (INT64_C(1) << 31) /* the limit of the format */

enum {
    MOST_KEPT_BYTES = 32 << 20,
    MOST_DATA_BYTES = 256, /* of a tensor that may be a shape or a scale */
    MOST_DEPTH = 12,
    LENGTH_BYTES = 4 /* a message's length is written at this width, and filled in at its end */
};

enum {
    VARINT = 0,
    FIXED64 = 1,
    COUNTED = 2,
    FIXED32 = 5
};

/* Fields by their numbers in onnx.proto, as bits. */
#define FIELD(number) (1U << (number))

static const struct {
    const ProtobufCMessageDescriptor *message;
    uint32_t kept, data;
} wanted[] = {
    {&onnx__model_proto__descriptor, FIELD(7) | FIELD(8) | FIELD(25), 0},
    {&onnx__operator_set_id_proto__descriptor, FIELD(1) | FIELD(2), 0},
    {&onnx__function_proto__descriptor, FIELD(1) | FIELD(7), 0},
    {&onnx__graph_proto__descriptor,
     FIELD(1) | FIELD(5) | FIELD(11) | FIELD(12) | FIELD(13) | FIELD(15), 0},
    {&onnx__node_proto__descriptor, FIELD(1) | FIELD(2) | FIELD(3) | FIELD(4) | FIELD(5) | FIELD(7),
     0},
    {&onnx__attribute_proto__descriptor,
     FIELD(1) | FIELD(2) | FIELD(3) | FIELD(4) | FIELD(5) | FIELD(7) | FIELD(8) | FIELD(20), 0},
    {&onnx__tensor_proto__descriptor, FIELD(1) | FIELD(2) | FIELD(8),
     FIELD(4) | FIELD(5) | FIELD(7) | FIELD(9) | FIELD(10)},
    {&onnx__sparse_tensor_proto__descriptor, 0, 0},
    {&onnx__value_info_proto__descriptor, FIELD(1) | FIELD(2), 0},
    {&onnx__type_proto__descriptor, FIELD(1), 0},
    {&onnx__type_proto__tensor__descriptor, FIELD(1) | FIELD(2), 0},
    {&onnx__tensor_shape_proto__descriptor, FIELD(1), 0},
    {&onnx__tensor_shape_proto__dimension__descriptor, FIELD(1) | FIELD(2), 0},
};

/* A message that is being copied. */
typedef struct {
    size_t kind;      /* in `wanted` */
    int64_t end;      /* in the file */
    size_t length_at; /* in the copy */
    int64_t data_bytes;
} level;

typedef struct {
    FILE *stream;
    int64_t at, file_bytes; /* the second is -1 for a pipe */
    unsigned char *bytes;
    size_t size, capacity;
    level levels[MOST_DEPTH];
    int32_t depth;
    sm_error *error;
} copier;

static sm_status cut_short(const copier *c)
{
    return SM_REFUSE(
        c->error, "is cut short or damaged: it ends within a field that is read at byte %" PRId64,
        c->at);
}

static sm_status not_onnx(const copier *c)
{
    return SM_REFUSE(c->error, "is not an ONNX model, or is damaged at byte %" PRId64, c->at);
}

static sm_status too_large(const copier *c)
{
    return SM_REFUSE(c->error, "has more than 2 GiB, the most that the format allows; export it "
                               "with external data, which softmesh does not need");
}

static sm_status read_varint(copier *c, uint64_t *value)
{
    *value = 0;
    for (int32_t shift = 0; shift < 64; shift += 7) {
        const int byte = getc_unlocked(c->stream);
        if (byte == EOF) {
            return cut_short(c);
        }
        c->at++;
        *value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80) {
            return SM_OK;
        }
    }
    return not_onnx(c);
}

static sm_status make_room(copier *c, int64_t more)
{
    if (more > MOST_KEPT_BYTES - (int64_t)c->size) {
        return SM_REFUSE(c->error, "has more than %d MiB of nodes and names, which is the limit",
                         MOST_KEPT_BYTES >> 20);
    }
    if (c->size + (size_t)more > c->capacity) {
        const size_t capacity = 2 * (c->size + (size_t)more) + 4096;
        unsigned char *grown = realloc(c->bytes, capacity);
        if (grown == NULL) {
            return SM_NO_MEMORY(c->error);
        }
        c->bytes = grown;
        c->capacity = capacity;
    }
    return SM_OK;
}

static sm_status write_varint(copier *c, uint64_t value)
{
    SM_TRY(make_room(c, 10));
    for (; value >= 0x80; value >>= 7) {
        c->bytes[c->size++] = (unsigned char)(value | 0x80);
    }
    c->bytes[c->size++] = (unsigned char)value;
    return SM_OK;
}

static sm_status pass_over(copier *c, int64_t count)
{
    char buffer[4096];
    if (c->file_bytes >= 0 && count > (int64_t)sizeof buffer) {
        return fseeko(c->stream, count, SEEK_CUR) == 0 ? SM_OK : cut_short(c);
    }
    for (; count > 0; count -= (int64_t)sizeof buffer) {
        if (fread(buffer, (size_t)sm_min(count, sizeof buffer), 1, c->stream) != 1) {
            return cut_short(c);
        }
    }
    return SM_OK;
}

static sm_status enter(copier *c, const void *message, int64_t length)
{
    level next = {.end = c->at + length, .length_at = c->size};
    while (wanted[next.kind].message != message) {
        next.kind++;
    }
    SM_TRY(make_room(c, LENGTH_BYTES));
    c->size += LENGTH_BYTES;
    c->levels[++c->depth] = next; /* no message in `wanted` holds one of its own kind */
    return SM_OK;
}

static void leave(copier *c)
{
    const size_t at = c->levels[c->depth--].length_at;
    const size_t length = c->size - at - LENGTH_BYTES;
    for (size_t i = 0; i < LENGTH_BYTES; i++) {
        c->bytes[at + i] =
            (unsigned char)((length >> 7 * i & 0x7F) | (i + 1 < LENGTH_BYTES ? 0x80 : 0));
    }
}

static sm_status copy_field(copier *c)
{
    level *in = &c->levels[c->depth];
    uint64_t key = 0;
    uint64_t value = 0;
    SM_TRY(read_varint(c, &key));
    const uint64_t type = key & 7;
    const uint64_t number = key >> 3;
    if (number == 0 || (type != VARINT && type != FIXED64 && type != COUNTED && type != FIXED32)) {
        return not_onnx(c);
    }
    if (type == VARINT || type == COUNTED) {
        SM_TRY(read_varint(c, &value));
    }
    const uint64_t follows = type == COUNTED   ? value
                             : type == FIXED64 ? 8
                             : type == FIXED32 ? 4
                                               : 0;
    if (c->at > in->end || follows > (uint64_t)(in->end - c->at)) {
        return c->depth > 0 ? not_onnx(c) : c->file_bytes >= 0 ? cut_short(c) : too_large(c);
    }
    const int64_t length = (int64_t)follows;
    const uint32_t bit = number < 32 ? FIELD(number) : 0;
    const bool data = (wanted[in->kind].data & bit) != 0;
    in->data_bytes += data ? length + 1 : 0;
    if (data ? in->data_bytes > MOST_DATA_BYTES : (wanted[in->kind].kept & bit) == 0) {
        SM_TRY(pass_over(c, length));
        c->at += length;
        return SM_OK;
    }
    SM_TRY(write_varint(c, key));
    const ProtobufCFieldDescriptor *field =
        protobuf_c_message_descriptor_get_field(wanted[in->kind].message, (unsigned)number);
    if (field != NULL && field->type == PROTOBUF_C_TYPE_MESSAGE) {
        return type == COUNTED ? enter(c, field->descriptor, length) : not_onnx(c);
    }
    if (type == VARINT || type == COUNTED) {
        SM_TRY(write_varint(c, value));
    }
    SM_TRY(make_room(c, length));
    if (length > 0 && fread(c->bytes + c->size, (size_t)length, 1, c->stream) != 1) {
        return cut_short(c);
    }
    c->size += (size_t)length;
    c->at += length;
    return SM_OK;
}

static sm_status copy_all(copier *c)
{
    struct stat status;
    c->file_bytes =
        fstat(fileno(c->stream), &status) == 0 && S_ISREG(status.st_mode) ? status.st_size : -1;
    if (c->file_bytes > MOST_FILE_BYTES) {
        return too_large(c);
    }
    c->levels[0].end = c->file_bytes >= 0 ? c->file_bytes : MOST_FILE_BYTES;
    for (;;) {
        while (c->depth > 0 && c->at == c->levels[c->depth].end) {
            leave(c);
        }
        if (c->depth == 0 && ungetc(getc_unlocked(c->stream), c->stream) == EOF) {
            return SM_OK;
        }
        SM_TRY(copy_field(c));
    }
}

sm_status sm_onnx_strip(FILE *stream, unsigned char **bytes, size_t *size, sm_error *error)
{
    copier c = {.stream = stream, .error = error};
    const sm_status status = copy_all(&c);
    *bytes = c.bytes;
    *size = c.size;
    return status;
}
