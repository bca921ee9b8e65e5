/* The host's files, through a debugger or an emulator. */
#ifndef MVCP_SEMIHOSTING_H
#define MVCP_SEMIHOSTING_H

#include <stddef.h>

typedef enum { HOST_READ = 1, HOST_WRITE = 5 } host_mode;

/* Negative if it fails. */
int host_open(const char *name, host_mode mode);

/* Each returns whether all of it was moved. */
int host_read(int file, void *data, size_t size);
int host_write(int file, const void *data, size_t size);

void host_exit(int status);

#endif
