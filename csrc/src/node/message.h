/* What vehicles broadcast, as docs/message.md specifies it. */
#ifndef MVCP_MESSAGE_H
#define MVCP_MESSAGE_H

#include "cooperate.h"

enum { VALUE_BYTES = 37, GREETING_BYTES = 54, GAIN_BYTES = 20 };

typedef enum {
    MESSAGE_UNKNOWN,   /* the sender has no position, */
    MESSAGE_AMBIGUOUS, /* or none that others may lean on */
    MESSAGE_VALUE,
    MESSAGE_GREETING, /* and a value */
    MESSAGE_GAIN      /* and a value */
} message_kind;

/* A message whose parts are still packed, since a node keeps them so. */
typedef struct {
    message_kind kind;
    uint8_t round;
    uint8_t tag; /* of the greeting that the value belongs to */
    uint32_t key;
    uint32_t stamp;       /* the epoch's microseconds, modulo 2^32 */
    const uint8_t *value; /* from MESSAGE_VALUE on */
    const uint8_t *extra; /* the greeting or the gain */
} envelope;

uint32_t mvcp_checksum(const uint8_t *bytes, size_t size);

/* Returns the size. */
size_t mvcp_message_write(const envelope *e, uint8_t out[MVCP_MESSAGE_SIZE]);

/* Points `e` into `bytes`. Returns 0 unless version, size and checksum are right. */
int mvcp_message_read(const uint8_t *bytes, size_t size, envelope *e);

/* Each returns 0 if a number is not finite or is out of range. A greeting's key and status travel
 * in the envelope. */
int mvcp_value_pack(const sheaf *value, uint8_t out[VALUE_BYTES]);
int mvcp_value_is_sound(const uint8_t bytes[VALUE_BYTES]);
int mvcp_greeting_pack(const greeting *g, const int32_t origin[3], uint8_t out[GREETING_BYTES]);
int mvcp_greeting_unpack(const uint8_t bytes[GREETING_BYTES], const int32_t origin[3], greeting *g);
int mvcp_gain_pack(const narrow_tile *gain, uint8_t out[GAIN_BYTES]);
int mvcp_gain_unpack(const uint8_t bytes[GAIN_BYTES], narrow_tile *gain);

/* Of bytes that are sound. */
void mvcp_value_unpack(const uint8_t bytes[VALUE_BYTES], sheaf *value);

#endif
