/* Which build of the library this processor can run. */
#ifndef MVCP_PROCESSOR_H
#define MVCP_PROCESSOR_H

/* Whether it has AVX2, FMA, BMI1 and BMI2, and the system saves their registers. Compile this for
 * the baseline, since it runs before the answer is known. */
int mvcp_has_avx2(void);

#endif
