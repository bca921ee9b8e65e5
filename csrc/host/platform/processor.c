#include "processor.h"

#if defined(_MSC_VER) && defined(_M_X64)
#include <immintrin.h>
#include <intrin.h>

static int has_bits(int word, int bits) {
    return (word & bits) == bits;
}

int mvcp_has_avx2(void) {
    enum { EAX, EBX, ECX };
    enum { FMA = 1 << 12, OSXSAVE = 1 << 27, AVX = 1 << 28 }; /* leaf 1, in ECX */
    enum { BMI1 = 1 << 3, AVX2 = 1 << 5, BMI2 = 1 << 8 };     /* leaf 7, in EBX */
    enum { XMM_AND_YMM = 6 };                                 /* in XCR0 */
    int leaves[4], basic[4], extended[4];
    __cpuid(leaves, 0);
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    return leaves[EAX] >= 7 && has_bits(basic[ECX], FMA | OSXSAVE | AVX) &&
           has_bits(extended[EBX], BMI1 | AVX2 | BMI2) && has_bits((int)_xgetbv(0), XMM_AND_YMM);
}
#elif defined(__GNUC__) && (defined(__x86_64__) || defined(__i386__))
int mvcp_has_avx2(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
           __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
}
#else
int mvcp_has_avx2(void) {
    return 0;
}
#endif
