/* What vehicles broadcast, as docs/message.md specifies it. */
#ifndef MVCP_MESSAGE_H
#define MVCP_MESSAGE_H

#include "../rounds/rounds.h"
#include "../rounds/shared.h"

enum { MESSAGE_VERSION = 2, HEADER_BYTES = 11, CHECKSUM_BYTES = 4 };

/* In the order in which a message holds them. A block of shared states has the part PART_PAIR plus
 * its number. */
typedef enum {
    PART_VALUE,
    PART_PRIOR,
    PART_GAIN,
    PART_PAIR,
    PARTS = PART_PAIR + SHARED_BLOCKS
} message_part;

enum { VALUE_BYTES = 37, PRIOR_BYTES = 58, PRIOR_BYTES_1 = 54, GAIN_BYTES = 20 };
enum { GNSS_PAIR_BYTES = 42, RADIO_PAIR_BYTES = 26 };

/* From MESSAGE_VALUE on, each holds a value too. */
typedef enum {
    MESSAGE_UNKNOWN,   /* the sender has no position, */
    MESSAGE_AMBIGUOUS, /* or, in version 1, an ambiguous one */
    MESSAGE_VALUE,
    MESSAGE_PRIOR,
    MESSAGE_GAIN,
    MESSAGE_GNSS_PAIR,
    MESSAGE_GAIN_AND_RADIO_PAIR,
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

/* The sender's mvcp_heading_code, which shares the prior's last byte with its status. */
INLINE uint8_t prior_heading(const envelope *e) {
    return e->version > 1 && e->part[PART_PRIOR] ? e->part[PART_PRIOR][PRIOR_BYTES - 1] >> 1 : 0;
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
int mvcp_value_is_sound(const uint8_t bytes[VALUE_BYTES]);
int mvcp_prior_pack(const prior_message *p, const int32_t origin[3], uint8_t out[PRIOR_BYTES]);
int mvcp_prior_unpack(const uint8_t *bytes, int version, const int32_t origin[3], prior_message *p);
int mvcp_gain_pack(const mat4f *gain, uint8_t out[GAIN_BYTES]);
int mvcp_gain_unpack(const uint8_t bytes[GAIN_BYTES], mat4f *gain);
int mvcp_pair_pack(const shared_pair *pair, int block, uint8_t *out);
int mvcp_pair_unpack(const uint8_t *bytes, int block, shared_pair *pair);

/* Of bytes that are sound. */
void mvcp_value_unpack(const uint8_t bytes[VALUE_BYTES], ensemble4 *value);

#endif
