/* Loops over codes of one byte, 32 at a time where the processor can. */
#ifndef RIC_CODES_H
#define RIC_CODES_H

#include "bits.h"

/* Up to this many codes, a vector comparison for each beats a scalar counter for each row. */
#define RIC_FEW_CODES 56

#ifdef RIC_X86_DISPATCH
#define RIC_LOAD32(address) _mm256_loadu_si256((const __m256i *)(address))

__attribute__((target("avx2")))
static void ric_mark_bytes_avx2(const uint8_t *codes, ptrdiff_t n_words, uint8_t wanted,
                                uint64_t *bits) {
    const __m256i copies = _mm256_set1_epi8((char)wanted);
    for (ptrdiff_t w = 0; w < n_words; w++, codes += 64) {
        uint32_t low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(RIC_LOAD32(codes), copies));
        uint32_t high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(RIC_LOAD32(codes + 32), copies));
        bits[w] = (uint64_t)high << 32 | low;
    }
}

/* A block's counts fit in bytes, and the block stays in cache while each code is compared. */
#define RIC_BLOCK_BYTES 4096

__attribute__((target("avx2")))
static int64_t ric_count_in_block_avx2(const uint8_t *codes, uint8_t wanted) {
    const __m256i copies = _mm256_set1_epi8((char)wanted), zero = _mm256_setzero_si256();
    __m256i parts[4] = {zero, zero, zero, zero};
    int64_t lanes[4];
    for (int i = 0; i < RIC_BLOCK_BYTES; i += 128)
        for (int part = 0; part < 4; part++) /* A match is -1. */
            parts[part] = _mm256_sub_epi8(
                parts[part], _mm256_cmpeq_epi8(RIC_LOAD32(codes + i + 32 * part), copies));
    __m256i sums =
        _mm256_add_epi8(_mm256_add_epi8(parts[0], parts[1]), _mm256_add_epi8(parts[2], parts[3]));
    _mm256_storeu_si256((__m256i *)lanes, _mm256_sad_epu8(sums, zero));
    return lanes[0] + lanes[1] + lanes[2] + lanes[3];
}
#endif

/* Sets a bit for each code that equals `wanted`. Returns how many whole words it did, maybe 0. */
static ptrdiff_t ric_mark_bytes(const uint8_t *codes, ptrdiff_t n_words, uint8_t wanted,
                                uint64_t *bits) {
#ifdef RIC_X86_DISPATCH
    if (ric_instructions >= 2) {
        ric_mark_bytes_avx2(codes, n_words, wanted, bits);
        return n_words;
    }
#endif
    return 0;
}

/* Adds to each code's count, and higher codes to the last. Returns how many rows it did, maybe 0. */
static ptrdiff_t ric_count_few(const uint8_t *codes, ptrdiff_t n_rows, int64_t *counts,
                               ptrdiff_t last) {
    ptrdiff_t n_done = 0;
#ifdef RIC_X86_DISPATCH
    if (ric_instructions < 2 || last > RIC_FEW_CODES) return 0;
    for (; n_done + RIC_BLOCK_BYTES <= n_rows; n_done += RIC_BLOCK_BYTES) {
        int64_t n_left = RIC_BLOCK_BYTES;
        for (ptrdiff_t code = 0; code < last && n_left; code++) {
            int64_t count = ric_count_in_block_avx2(codes + n_done, (uint8_t)code);
            counts[code] += count;
            n_left -= count;
        }
        counts[last] += n_left;
    }
#endif
    return n_done;
}

#endif
