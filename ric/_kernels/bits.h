/* The innermost counting loops, with the instruction set chosen at run time. */
#ifndef RIC_BITS_H
#define RIC_BITS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#error "ric reads several codes as one word, which needs a little-endian processor"
#endif

#if defined(_MSC_VER)
#include <intrin.h>
#endif

#if defined(__x86_64__) && defined(__GNUC__)
#define RIC_X86_DISPATCH 1
#include <immintrin.h>
#endif

#if defined(__GNUC__)
#define ric_prefetch(address) __builtin_prefetch(address)
#else
#define ric_prefetch(address) ((void)(address))
#endif

static inline uint64_t ric_load64(const void *address) {
    uint64_t word;
    memcpy(&word, address, sizeof word);
    return word;
}

static inline int ric_popcount64(uint64_t word) {
    /* Compilers turn this into one instruction wherever the target has it. */
    word -= (word >> 1) & 0x5555555555555555ULL;
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL);
    word = (word + (word >> 4)) & 0x0f0f0f0f0f0f0f0fULL;
    return (int)((word * 0x0101010101010101ULL) >> 56);
}

/* The word must not be zero. */
static inline int ric_lowest_bit(uint64_t word) {
#if defined(_MSC_VER)
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
#else
    return __builtin_ctzll(word);
#endif
}

static int64_t ric_and_count_portable(const uint64_t *a, const uint64_t *b, ptrdiff_t n_words) {
    int64_t total = 0;
    for (ptrdiff_t i = 0; i < n_words; i++) total += ric_popcount64(a[i] & b[i]);
    return total;
}

/* Sums the lesser of two runs over all chains, and counts those that last the whole chain. */
#define RIC_SUM_RUNS(name)                                                                       \
    static int64_t name(const int32_t *a, const int32_t *b, const int32_t *lengths, ptrdiff_t n, \
                        int32_t *n_whole) {                                                      \
        int64_t total = 0;                                                                       \
        int32_t whole = 0;                                                                       \
        for (ptrdiff_t i = 0; i < n; i++) {                                                      \
            int32_t run = a[i] < b[i] ? a[i] : b[i];                                             \
            total += (uint32_t)run;                                                              \
            whole += run == lengths[i];                                                          \
        }                                                                                        \
        *n_whole = whole;                                                                        \
        return total;                                                                            \
    }

RIC_SUM_RUNS(ric_sum_runs_portable)

#ifdef RIC_X86_DISPATCH
__attribute__((target("avx2"))) RIC_SUM_RUNS(ric_sum_runs_avx2)

__attribute__((target("popcnt")))
static int64_t ric_and_count_popcnt(const uint64_t *a, const uint64_t *b, ptrdiff_t n_words) {
    int64_t total = 0;
    for (ptrdiff_t i = 0; i < n_words; i++) total += __builtin_popcountll(a[i] & b[i]);
    return total;
}

/* Looks up the bit count of each half byte, 32 bytes at a time. */
__attribute__((target("avx2,popcnt")))
static int64_t ric_and_count_avx2(const uint64_t *a, const uint64_t *b, ptrdiff_t n_words) {
    const __m256i bits_in = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i half = _mm256_set1_epi8(0x0f), zero = _mm256_setzero_si256();
    __m256i sums = zero;
    ptrdiff_t i = 0;
    while (i + 32 <= n_words) {
        __m256i bytes = zero;
        for (int step = 0; step < 8; step++, i += 4) {
            __m256i both = _mm256_and_si256(_mm256_loadu_si256((const __m256i *)(a + i)),
                                            _mm256_loadu_si256((const __m256i *)(b + i)));
            __m256i low = _mm256_and_si256(both, half);
            __m256i high = _mm256_and_si256(_mm256_srli_epi16(both, 4), half);
            bytes = _mm256_add_epi8(bytes, _mm256_add_epi8(_mm256_shuffle_epi8(bits_in, low),
                                                           _mm256_shuffle_epi8(bits_in, high)));
        }
        sums = _mm256_add_epi64(sums, _mm256_sad_epu8(bytes, zero));
    }
    int64_t lanes[4];
    _mm256_storeu_si256((__m256i *)lanes, sums);
    int64_t total = lanes[0] + lanes[1] + lanes[2] + lanes[3];
    for (; i < n_words; i++) total += __builtin_popcountll(a[i] & b[i]);
    return total;
}

__attribute__((target("avx512f,avx512vpopcntdq")))
static int64_t ric_and_count_avx512(const uint64_t *a, const uint64_t *b, ptrdiff_t n_words) {
    __m512i sums = _mm512_setzero_si512();
    ptrdiff_t i = 0;
    for (; i + 8 <= n_words; i += 8) {
        __m512i both = _mm512_and_si512(_mm512_loadu_si512(a + i), _mm512_loadu_si512(b + i));
        sums = _mm512_add_epi64(sums, _mm512_popcnt_epi64(both));
    }
    __mmask8 rest = (__mmask8)((1u << (n_words - i)) - 1);
    __m512i both = _mm512_and_si512(_mm512_maskz_loadu_epi64(rest, a + i),
                                    _mm512_maskz_loadu_epi64(rest, b + i));
    return _mm512_reduce_add_epi64(_mm512_add_epi64(sums, _mm512_popcnt_epi64(both)));
}
#endif

static int ric_instructions = 0;
static int64_t (*ric_and_count)(const uint64_t *, const uint64_t *, ptrdiff_t) =
    ric_and_count_portable;
static int64_t (*ric_sum_runs)(const int32_t *, const int32_t *, const int32_t *, ptrdiff_t,
                               int32_t *) = ric_sum_runs_portable;

/* 0 is portable, 1 is POPCNT, 2 is AVX2 and 3 is AVX-512 with its own count of bits. */
static int ric_best_instructions(void) {
#ifdef RIC_X86_DISPATCH
    __builtin_cpu_init();
    if (__builtin_cpu_supports("popcnt") && __builtin_cpu_supports("avx2"))
        return __builtin_cpu_supports("avx512vpopcntdq") ? 3 : 2;
    if (__builtin_cpu_supports("popcnt")) return 1;
#endif
    return 0;
}

static void ric_use_instructions(int level) {
    ric_and_count = ric_and_count_portable;
    ric_sum_runs = ric_sum_runs_portable;
#ifdef RIC_X86_DISPATCH
    if (level == 1) ric_and_count = ric_and_count_popcnt;
    if (level == 2) ric_and_count = ric_and_count_avx2;
    if (level == 3) ric_and_count = ric_and_count_avx512;
    if (level >= 2) ric_sum_runs = ric_sum_runs_avx2;
#endif
    ric_instructions = level;
}

#endif
