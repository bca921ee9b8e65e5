#define _DEFAULT_SOURCE /* madvise */

#include "memory.h"

#include <stdint.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

void mvcp_advise_huge_pages(void *block, size_t size) {
#ifdef MADV_HUGEPAGE
    enum { PAGE = 1 << 16, LARGE = 1 << 22 };
    const size_t skipped = PAGE - (uintptr_t)block % PAGE;
    if (size >= LARGE)
        madvise((char *)block + skipped, (size - skipped) / PAGE * PAGE, MADV_HUGEPAGE);
#else
    (void)block, (void)size;
#endif
}
