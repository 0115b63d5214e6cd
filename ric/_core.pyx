"""The compiled kernels. Each included file has one job."""

cimport cython
from libc.stdint cimport (
    int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t,
)

import numpy as np

include "_kernels/runtime.pxi"
include "_kernels/random.pxi"
include "_kernels/bits.pxi"
include "_kernels/heap.pxi"
include "_kernels/queue.pxi"
include "_kernels/codes.pxi"
include "_kernels/factorize.pxi"
include "_kernels/factorize_text.pxi"
include "_kernels/admission.pxi"
include "_kernels/measure.pxi"
include "_kernels/row_index.pxi"
include "_kernels/most_frequent.pxi"
include "_kernels/chain_set.pxi"
include "_kernels/chain_rows.pxi"
include "_kernels/chain_drawing.pxi"
include "_kernels/chain_index.pxi"
include "_kernels/node_index.pxi"
include "_kernels/chain_estimates.pxi"
include "_kernels/chain_pickle.pxi"
include "_kernels/match.pxi"
include "_kernels/bitset_sums.pxi"
include "_kernels/group_sums.pxi"
include "_kernels/search_items.pxi"
include "_kernels/search_index.pxi"
include "_kernels/search_chains.pxi"
include "_kernels/search_scan.pxi"
include "_kernels/search_extend.pxi"
include "_kernels/tilting.pxi"
include "_kernels/design_effects.pxi"
include "_kernels/sweep.pxi"
include "_kernels/stepwise.pxi"
include "_kernels/drift.pxi"
include "_kernels/match_counts.pxi"
include "_kernels/additive.pxi"
