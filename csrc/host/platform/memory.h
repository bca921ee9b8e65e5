/* What the system can do for large blocks of memory. */
#ifndef MVCP_MEMORY_H
#define MVCP_MEMORY_H

#include <stddef.h>

/* Scattered access to a large block otherwise spends its time on page tables. Only Linux takes the
 * advice: Windows gives large pages only to privileged users. */
void mvcp_advise_huge_pages(void *block, size_t size);

#endif
