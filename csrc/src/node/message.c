/* A message's header, its list of parts and its checksum. */
#include "message.h"

#include <string.h>

#include "wire.h"

/* The bytes of each part, by version and kind. */
static const uint8_t PART_BYTES[MESSAGE_VERSION][MESSAGE_KINDS][PARTS] = {
    {
        [MESSAGE_VALUE] = {VALUE_BYTES},
        [MESSAGE_PRIOR] = {VALUE_BYTES, [PART_PRIOR] = PRIOR_BYTES_1},
        [MESSAGE_GAIN] = {VALUE_BYTES, [PART_GAIN] = GAIN_BYTES},
    },
    {
        [MESSAGE_VALUE] = {VALUE_BYTES, [PART_SHARED] = SHARED_BYTES},
        [MESSAGE_PRIOR] = {VALUE_BYTES, [PART_PRIOR] = PRIOR_BYTES, [PART_SHARED] = SHARED_BYTES},
        [MESSAGE_GAIN] = {VALUE_BYTES, [PART_GAIN] = GAIN_BYTES, [PART_SHARED] = SHARED_BYTES},
    },
};

size_t mvcp_message_write(const envelope *e, uint8_t out[MVCP_MESSAGE_SIZE]) {
    const uint8_t *sizes = PART_BYTES[e->version - 1][e->kind];
    uint8_t *at = out;
    *at++ = (uint8_t)(16 * e->version + (int)e->kind);
    *at++ = e->round;
    *at++ = e->tag;
    put_unsigned(&at, e->key, 4);
    put_unsigned(&at, e->stamp, 4);
    for (int part = 0; part < PARTS; at += sizes[part++])
        if (sizes[part])
            memcpy(at, e->part[part], sizes[part]);
    put_unsigned(&at, mvcp_checksum(out, (size_t)(at - out)), CHECKSUM_BYTES);
    return (size_t)(at - out);
}

int mvcp_message_read(const uint8_t *bytes, size_t size, envelope *e) {
    if (size < HEADER_BYTES + CHECKSUM_BYTES)
        return 0;
    const int version = bytes[0] / 16, kind = bytes[0] % 16;
    if (version < 1 || version > MESSAGE_VERSION || kind >= MESSAGE_KINDS)
        return 0;
    const uint8_t *sizes = PART_BYTES[version - 1][kind];
    const size_t guarded = size - CHECKSUM_BYTES;
    size_t at = HEADER_BYTES;
    for (int part = 0; part < PARTS && at <= guarded; at += sizes[part++])
        e->part[part] = sizes[part] ? bytes + at : NULL;
    if (at != guarded || LITTLE_32(bytes + guarded) != mvcp_checksum(bytes, guarded))
        return 0;
    e->version = (uint8_t)version;
    e->kind = (message_kind)kind;
    e->round = bytes[1];
    e->tag = bytes[2];
    e->key = LITTLE_32(bytes + 3);
    e->stamp = LITTLE_32(bytes + 7);
    return 1;
}
