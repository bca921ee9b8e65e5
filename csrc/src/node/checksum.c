/* CRC-32 as in zlib, which guards a message and names a radio. */
#include "message.h"
#include "wire.h"

/* A CRC is linear, so a byte's remainder is the sum of its bits' remainders. */
#define OF_BIT(n, bit, remainder) ((n) >> (bit) & 1 ? (remainder) : 0)
#define OF_1(n)                                                                                    \
    (OF_BIT(n, 0, 0x77073096u) ^ OF_BIT(n, 1, 0xEE0E612Cu) ^ OF_BIT(n, 2, 0x076DC419u) ^           \
     OF_BIT(n, 3, 0x0EDB8832u) ^ OF_BIT(n, 4, 0x1DB71064u) ^ OF_BIT(n, 5, 0x3B6E20C8u) ^           \
     OF_BIT(n, 6, 0x76DC4190u) ^ OF_BIT(n, 7, 0xEDB88320u))
#define OF_4(n) OF_1(n), OF_1(n + 1), OF_1(n + 2), OF_1(n + 3)
#define OF_16(n) OF_4(n), OF_4(n + 4), OF_4(n + 8), OF_4(n + 12)
#define OF_64(n) OF_16(n), OF_16(n + 16), OF_16(n + 32), OF_16(n + 48)

static const uint32_t OF_BYTE[256] = {OF_64(0), OF_64(64), OF_64(128), OF_64(192)};

uint32_t mvcp_checksum(const uint8_t *bytes, size_t size) {
    uint32_t sum = 0xFFFFFFFFu;
    for (; size >= 4; size -= 4, bytes += 4) {
        sum ^= LITTLE_32(bytes);
        UNROLL_LANES for (int k = 0; k < 4; k++) sum = sum >> 8 ^ OF_BYTE[sum & 255];
    }
    for (; size; size--, bytes++)
        sum = sum >> 8 ^ OF_BYTE[(sum ^ *bytes) & 255];
    return ~sum;
}

uint32_t mvcp_key(const char *id) {
    uint32_t sum = 0xFFFFFFFFu;
    for (; *id; id++)
        sum = sum >> 8 ^ OF_BYTE[(sum ^ (uint8_t)*id) & 255];
    return ~sum;
}
