#include "semihosting.h"

#include <stdint.h>
#include <string.h>

enum { OPEN = 0x01, WRITE = 0x05, READ = 0x06, EXIT = 0x20, APPLICATION_EXIT = 0x20026 };

static int call(int operation, uintptr_t a, uintptr_t b, uintptr_t c) {
    const uintptr_t arguments[3] = {a, b, c};
    register int result __asm__("r0") = operation;
    register const uintptr_t *block __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(result) : "r"(block) : "memory");
    return result;
}

int host_open(const char *name, host_mode mode) {
    return call(OPEN, (uintptr_t)name, mode, strlen(name));
}

int host_read(int file, void *data, size_t size) {
    return call(READ, (uintptr_t)file, (uintptr_t)data, size) == 0;
}

int host_write(int file, const void *data, size_t size) {
    return call(WRITE, (uintptr_t)file, (uintptr_t)data, size) == 0;
}

void host_exit(int status) {
    call(EXIT, APPLICATION_EXIT, (uintptr_t)status, 0);
}
