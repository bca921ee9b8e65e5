/* CRC-32 as in zlib, which guards a message and names a radio. */
#include "message.h"
#include "wire.h"

uint32_t mvcp_checksum(const uint8_t *bytes, size_t size) {
    static const uint32_t of_nibble[16] = {0x00000000u, 0x1DB71064u, 0x3B6E20C8u, 0x26D930ACu,
                                           0x76DC4190u, 0x6B6B51F4u, 0x4DB26158u, 0x5005713Cu,
                                           0xEDB88320u, 0xF00F9344u, 0xD6D6A3E8u, 0xCB61B38Cu,
                                           0x9B64C2B0u, 0x86D3D2D4u, 0xA00AE278u, 0xBDBDF21Cu};
    uint32_t sum = 0xFFFFFFFFu;
    for (; size >= 4; size -= 4, bytes += 4) {
        sum ^= LITTLE_32(bytes);
        UNROLL_LANES for (int k = 0; k < 8; k++) sum = sum >> 4 ^ of_nibble[sum & 15];
    }
    for (; size; size--) {
        sum ^= *bytes++;
        sum = sum >> 4 ^ of_nibble[sum & 15];
        sum = sum >> 4 ^ of_nibble[sum & 15];
    }
    return ~sum;
}

uint32_t mvcp_key(const char *id) {
    size_t size = 0;
    while (id[size])
        size++;
    return mvcp_checksum((const uint8_t *)id, size);
}
