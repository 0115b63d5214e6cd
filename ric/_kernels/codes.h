/* Loops over narrow codes, many at a time where the processor can. Callers do what these leave. */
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

__attribute__((target("avx2")))
static void ric_add_multiples_avx2(uint32_t *sums, const uint8_t *codes, ptrdiff_t n_rows,
                                   uint8_t last, uint32_t factor) {
    for (ptrdiff_t i = 0; i < n_rows; i++) sums[i] += factor * (codes[i] < last ? codes[i] : last);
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

/* Adds to each code's count, and higher codes to the last. Returns the rows done, maybe 0. */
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

/* Adds a multiple of each code, or of `last` for a higher one. Returns the rows done, maybe 0. */
static ptrdiff_t ric_add_multiples(uint32_t *sums, const uint8_t *codes, ptrdiff_t n_rows,
                                   uint8_t last, uint32_t factor) {
#ifdef RIC_X86_DISPATCH
    if (ric_instructions >= 2) {
        ric_add_multiples_avx2(sums, codes, n_rows, last, factor);
        return n_rows;
    }
#endif
    return 0;
}

/* Copies 8 columns of `n_rows` rows, a multiple of 8, from `offset` bytes into each row. Column c
   goes to `out + c * stride`, and its least and greatest value to `ends[c]` and `ends[8 + c]`.
   Returns 0, and may have written anything, unless all are from 0 to 32,767. */
static int ric_split_small(const char *const *rows, ptrdiff_t n_rows, ptrdiff_t offset, int width,
                           uint16_t *out, ptrdiff_t stride, int16_t *ends) {
#ifdef RIC_X86_DISPATCH
    if (width != 8 && width != 4) return 0;
    __m128i seen = _mm_setzero_si128(), low = _mm_set1_epi16(INT16_MAX), high = seen;
    for (ptrdiff_t first = 0; first < n_rows; first += 8) {
        __m128i lines[8], mixed[8];
        for (int i = 0; i < 8; i++) {
            const __m128i *cells = (const __m128i *)(rows[first + i] + offset);
            __m128i left = _mm_loadu_si128(cells), right = _mm_loadu_si128(cells + 1);
            seen = _mm_or_si128(seen, _mm_or_si128(left, right));
            if (width == 8) {
                __m128i third = _mm_loadu_si128(cells + 2), fourth = _mm_loadu_si128(cells + 3);
                seen = _mm_or_si128(seen, _mm_or_si128(third, fourth));
                left = _mm_packs_epi32(left, right);
                right = _mm_packs_epi32(third, fourth);
            }
            lines[i] = _mm_packs_epi32(left, right);
            low = _mm_min_epi16(low, lines[i]);
            high = _mm_max_epi16(high, lines[i]);
        }
        /* Three perfect shuffles transpose 8 by 8. */
        for (int round = 0; round < 3; round++) {
            for (int i = 0; i < 4; i++) {
                mixed[2 * i] = _mm_unpacklo_epi16(lines[i], lines[i + 4]);
                mixed[2 * i + 1] = _mm_unpackhi_epi16(lines[i], lines[i + 4]);
            }
            for (int i = 0; i < 8; i++) lines[i] = mixed[i];
        }
        for (int i = 0; i < 8; i++)
            _mm_storeu_si128((__m128i *)(out + i * stride + first), lines[i]);
    }
    uint64_t words[2], allowed = width == 8 ? 0x7fffULL : 0x7fff00007fffULL;
    _mm_storeu_si128((__m128i *)words, seen);
    _mm_storeu_si128((__m128i *)ends, low);
    _mm_storeu_si128((__m128i *)(ends + 8), high);
    return ((words[0] | words[1]) & ~allowed) == 0;
#else
    return 0;
#endif
}

#endif
