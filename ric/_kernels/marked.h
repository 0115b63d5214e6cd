/* Sums over the rows that a bitset marks. Every path adds in one order, so all round alike. */
#ifndef RIC_MARKED_H
#define RIC_MARKED_H

#include "bits.h"

/* Adds a residual and a hessian to those of a bin. */
static inline void ric_add_pair(double *sums, double first, double second) {
#ifdef RIC_X86_DISPATCH
    _mm_storeu_pd(sums, _mm_add_pd(_mm_loadu_pd(sums), _mm_set_pd(second, first)));
#else
    sums[0] += first;
    sums[1] += second;
#endif
}

/* Adds each marked value to one of 16 lanes, by its place. */
static void ric_sum_marked_portable(const uint64_t *bits, ptrdiff_t n_words, const double *values,
                                    double *lanes) {
    for (ptrdiff_t w = 0; w < n_words; w++, values += 64)
        for (uint64_t word = bits[w]; word; word &= word - 1) {
            int bit = ric_lowest_bit(word);
            lanes[bit & 15] += values[bit];
        }
}

static void ric_add_to_marked_portable(const uint64_t *bits, ptrdiff_t n_words, double weight,
                                       double *values) {
    for (ptrdiff_t w = 0; w < n_words; w++, values += 64)
        for (uint64_t word = bits[w]; word; word &= word - 1)
            values[ric_lowest_bit(word)] += weight;
}

#ifdef RIC_X86_DISPATCH
/* Shifted left by 60 - 4 i, lane j of this has bit 4 i + j of the word as its sign. */
#define RIC_STAGGERED(word) \
    _mm256_sllv_epi64(_mm256_set1_epi64x((int64_t)(word)), _mm256_setr_epi64x(3, 2, 1, 0))

__attribute__((target("avx2")))
static void ric_sum_marked_avx2(const uint64_t *bits, ptrdiff_t n_words, const double *values,
                                double *lanes) {
    __m256d sums[4];
    for (int i = 0; i < 4; i++) sums[i] = _mm256_loadu_pd(lanes + 4 * i);
    for (ptrdiff_t w = 0; w < n_words; w++, values += 64) {
        const __m256i word = RIC_STAGGERED(bits[w]);
        for (int i = 0; i < 16; i++) {
            __m256i signs = _mm256_slli_epi64(word, 60 - 4 * i);
            sums[i & 3] = _mm256_add_pd(sums[i & 3], _mm256_maskload_pd(values + 4 * i, signs));
        }
    }
    for (int i = 0; i < 4; i++) _mm256_storeu_pd(lanes + 4 * i, sums[i]);
}

__attribute__((target("avx2")))
static void ric_add_to_marked_avx2(const uint64_t *bits, ptrdiff_t n_words, double weight,
                                   double *values) {
    const __m256d weights = _mm256_set1_pd(weight), zero = _mm256_setzero_pd();
    for (ptrdiff_t w = 0; w < n_words; w++, values += 64) {
        const __m256i word = RIC_STAGGERED(bits[w]);
        for (int i = 0; i < 16; i++) {
            __m256d signs = _mm256_castsi256_pd(_mm256_slli_epi64(word, 60 - 4 * i));
            __m256d added = _mm256_blendv_pd(zero, weights, signs);
            _mm256_storeu_pd(values + 4 * i, _mm256_add_pd(_mm256_loadu_pd(values + 4 * i), added));
        }
    }
}

/* Visiting the marks one by one is quicker where they are few. */
#define RIC_IS_DENSE(bits, n_words) \
    (ric_instructions >= 2 && ric_and_count(bits, bits, n_words) > 2 * (n_words))
#endif

static void ric_sum_marked(const uint64_t *bits, ptrdiff_t n_words, const double *values,
                           double *lanes) {
#ifdef RIC_X86_DISPATCH
    if (RIC_IS_DENSE(bits, n_words)) ric_sum_marked_avx2(bits, n_words, values, lanes);
    else
#endif
        ric_sum_marked_portable(bits, n_words, values, lanes);
}

static void ric_add_to_marked(const uint64_t *bits, ptrdiff_t n_words, double weight,
                              double *values) {
#ifdef RIC_X86_DISPATCH
    if (RIC_IS_DENSE(bits, n_words)) ric_add_to_marked_avx2(bits, n_words, weight, values);
    else
#endif
        ric_add_to_marked_portable(bits, n_words, weight, values);
}

#endif
