/* What vehicles broadcast, as docs/message.md specifies it. */
#ifndef MVCP_MESSAGE_H
#define MVCP_MESSAGE_H

#include "../rounds/rounds.h"
#include "../rounds/shared.h"

enum { MESSAGE_VERSION = 2, HEADER_BYTES = 11, CHECKSUM_BYTES = 4 };

/* In the order in which a message holds them. */
typedef enum { PART_VALUE, PART_PRIOR, PART_GAIN, PART_SHARED, PARTS } message_part;

enum { VALUE_BYTES = 37, PRIOR_BYTES = 55, PRIOR_BYTES_1 = 54, GAIN_BYTES = 20, SHARED_BYTES = 3 };

/* The most ranges that a prior message can tell of. */
enum { MOST_COUNT = 255 };

/* From MESSAGE_VALUE on, each holds a value too. */
typedef enum {
    MESSAGE_UNKNOWN,   /* the sender has no position, */
    MESSAGE_AMBIGUOUS, /* or, in version 1, an ambiguous one */
    MESSAGE_VALUE,
    MESSAGE_PRIOR,
    MESSAGE_GAIN,
    MESSAGE_KINDS
} message_kind;

/* A message whose parts are still packed, since a node keeps them so. */
typedef struct {
    uint8_t version;
    message_kind kind;
    uint8_t round;
    uint8_t tag; /* of the prior message that the value belongs to */
    uint32_t key;
    uint32_t stamp; /* the epoch's microseconds, modulo 2^32 */
    const uint8_t *part[PARTS];
} envelope;

/* The last bytes of a prior part of version 2: the count of its ranges to vehicles, a Bloom filter
 * of those vehicles, and the mvcp_heading_code above the status. */
enum { PRIOR_COUNT = PRIOR_BYTES - 3, PRIOR_RANGED, PRIOR_HEADING };

/* A link's bit in that filter, or 0. Each epoch's holds only some of a large count, so that it is
 * never full. `keys` is the sum of the two ends'. */
INLINE uint8_t ranged_bit(uint32_t stamp, uint32_t keys, uint8_t count) {
    const uint32_t place = (hash32(stamp + keys) >> 8) % (count > 8 ? count : 8u);
    return (uint8_t)(place < 8 ? 1 << place : 0);
}

uint32_t mvcp_checksum(const uint8_t *bytes, size_t size);

/* Writes the parts that the kind has, and returns the size. */
size_t mvcp_message_write(const envelope *e, uint8_t out[MVCP_MESSAGE_SIZE]);

/* Points the parts that it has into `bytes`, and the others to NULL. Returns 0 unless version,
 * kind, size and checksum are right. */
int mvcp_message_read(const uint8_t *bytes, size_t size, envelope *e);

/* Each returns 0 if a number is not finite or is out of range. A prior message's key travels
 * in the envelope. */
int mvcp_value_pack(const ensemble4 *value, uint8_t out[VALUE_BYTES]);
int mvcp_value_is_sound(const envelope *e); /* with its shared state */
int mvcp_prior_pack(const prior_message *p, const int32_t origin[3], uint8_t out[PRIOR_BYTES]);
int mvcp_prior_unpack(const uint8_t *bytes, int version, const int32_t origin[3], prior_message *p);
int mvcp_gain_pack(const mat4f *gain, uint8_t out[GAIN_BYTES]);
int mvcp_gain_unpack(const uint8_t bytes[GAIN_BYTES], mat4f *gain);

/* Of bytes that are sound. */
void mvcp_value_unpack(const uint8_t bytes[VALUE_BYTES], ensemble4 *value);

/* One shared state's pair, which may be none; and adding it to a sum. */
void mvcp_shared_pack(const shared_pairs *pairs, int state, uint8_t out[SHARED_BYTES]);
void mvcp_shared_unpack(const uint8_t bytes[SHARED_BYTES], int state, float weight,
                        shared_pairs *sum);

#endif
