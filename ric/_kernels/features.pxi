# The passes over rows that fit a linear model, for features that are functions of bin codes.
#
# A row lists its bins, each with how far into the bin its value lies. A feature is linear within
# a bin. So margins are look-ups in a table over the bins, and sums are a histogram over them.


@cython.final
cdef class BinnedFeatures:
    """Feature 0 is the intercept.

    `rows` is a CSR matrix of rows by bins, whose data are the fractions. `levels` is one of bins
    by features, with each feature's value where the bin starts, and `slopes` has its rise from
    there to the bin's end, entry for entry.
    """

    cdef readonly Py_ssize_t n_rows, n_features
    cdef Py_ssize_t n_bins
    cdef const int32_t[::1] row_starts, row_bins, bin_starts, bin_features
    cdef const float[::1] fractions
    cdef const double[::1] levels, slopes

    def __cinit__(self, rows, levels, const double[::1] slopes not None):
        require(rows.format == levels.format == "csr", "CSR matrices")
        require(rows.shape[1] == levels.shape[0] and levels.shape[1] > 0, "features for each bin")
        self.n_rows, self.n_bins, self.n_features = rows.shape[0], rows.shape[1], levels.shape[1]
        self.row_starts, self.row_bins, self.fractions = rows.indptr, rows.indices, rows.data
        self.bin_starts, self.bin_features = levels.indptr, levels.indices
        self.levels, self.slopes = levels.data, slopes
        require(len(self.row_starts) == self.n_rows + 1, "a start for each row")
        require(len(self.bin_starts) == self.n_bins + 1, "a start for each bin")
        require(len(self.fractions) == len(self.row_bins), "a fraction for each bin of a row")
        require(len(self.levels) == len(slopes) == len(self.bin_features), "a slope for each level")
        require_offsets(self.row_starts, len(self.row_bins))
        require_offsets(self.bin_starts, len(slopes))
        require_indices(self.row_bins, 0, self.n_bins)
        require_indices(self.bin_features, 1, self.n_features)

    def margins(self, const double[::1] weights not None):
        """Xw."""
        require(weights.shape[0] == self.n_features, "a weight for each feature")
        result = np.empty(self.n_rows)
        cdef double[::1] margins = result
        cdef double[:, ::1] table = np.empty((self.n_bins, 2))
        cdef Py_ssize_t bin, row, entry
        cdef double level, slope
        cdef int64_t work = 0
        with nogil:
            for bin in range(self.n_bins):
                level = slope = 0
                for entry in range(self.bin_starts[bin], self.bin_starts[bin + 1]):
                    level += self.levels[entry] * weights[self.bin_features[entry]]
                    slope += self.slopes[entry] * weights[self.bin_features[entry]]
                table[bin, 0], table[bin, 1] = level, slope
            for row in range(self.n_rows):
                level, slope = weights[0], 0
                for entry in range(self.row_starts[row], self.row_starts[row + 1]):
                    level += table[self.row_bins[entry], 0]
                    slope += table[self.row_bins[entry], 1] * self.fractions[entry]
                margins[row] = level + slope
                check_signals(&work, self.row_starts[row + 1] - self.row_starts[row])
        return result

    def sums(self, const double[::1] values not None, bint of_squares=False):
        """X'v, or the same with every entry of X squared."""
        require(values.shape[0] == self.n_rows, "a value for each row")
        result = np.zeros(self.n_features)
        cdef double[::1] sums = result
        # For each bin, the sum of the values times the powers 0, 1 and 2 of the fractions.
        cdef double[:, ::1] moments = np.zeros((self.n_bins, 4))
        cdef Py_ssize_t bin, row, entry
        cdef double value, total = 0, level, slope
        cdef const double* moment
        cdef int64_t work = 0
        with nogil:
            for row in range(self.n_rows):
                value = values[row]
                total += value
                for entry in range(self.row_starts[row], self.row_starts[row + 1]):
                    bin, slope = self.row_bins[entry], self.fractions[entry]
                    add_pair(&moments[bin, 0], value, value * slope)
                    if of_squares:
                        moments[bin, 2] += value * slope * slope
                check_signals(&work, self.row_starts[row + 1] - self.row_starts[row])
            sums[0] = total
            for bin in range(self.n_bins):
                moment = &moments[bin, 0]
                for entry in range(self.bin_starts[bin], self.bin_starts[bin + 1]):
                    level, slope = self.levels[entry], self.slopes[entry]
                    value = level * moment[0] + slope * moment[1]
                    if of_squares:
                        value = level * value + slope * (level * moment[1] + slope * moment[2])
                    sums[self.bin_features[entry]] += value
        return result

    def block(self, const Py_ssize_t[::1] rows not None, const double[::1] scales not None,
              const Py_ssize_t[::1] features not None, const uint64_t[:, ::1] bitsets not None):
        """Some features and then some bitsets, on a few rows that are each times its scale."""
        require(len(rows) == len(scales), "a scale for each row")
        require(bitsets.shape[1] == (self.n_rows + 63) // 64, "a bit for each row")
        require_indices(rows, 0, self.n_rows)
        require_indices(features, 0, self.n_features)
        cdef Py_ssize_t n_wanted = features.shape[0], i, j, row, bin, entry, n_kept = 0
        result = np.zeros((rows.shape[0], n_wanted + bitsets.shape[0]), np.float32)
        cdef float[:, ::1] block = result
        cdef int32_t[::1] place_of = np.full(self.n_features, -1, np.int32)
        # The bins' entries for the wanted features alone.
        cdef int32_t[::1] starts = np.zeros(self.n_bins + 1, np.int32)
        cdef int32_t[::1] places = np.empty(len(self.slopes), np.int32)
        cdef float[:, ::1] lines = np.empty((len(self.slopes), 2), np.float32)
        cdef float scale, rise
        cdef int64_t work = 0
        with nogil:
            for j in range(n_wanted):
                place_of[features[j]] = j
            for bin in range(self.n_bins):
                for j in range(self.bin_starts[bin], self.bin_starts[bin + 1]):
                    places[n_kept] = place_of[self.bin_features[j]]
                    lines[n_kept, 0], lines[n_kept, 1] = self.levels[j], self.slopes[j]
                    n_kept += places[n_kept] >= 0
                starts[bin + 1] = n_kept
            for i in range(rows.shape[0]):
                row, scale = rows[i], scales[i]
                if place_of[0] >= 0:
                    block[i, place_of[0]] = scale
                for entry in range(self.row_starts[row], self.row_starts[row + 1]):
                    bin, rise = self.row_bins[entry], scale * self.fractions[entry]
                    for j in range(starts[bin], starts[bin + 1]):
                        block[i, places[j]] += scale * lines[j, 0] + rise * lines[j, 1]
                for j in range(bitsets.shape[0]):
                    block[i, n_wanted + j] = scale * <int>((bitsets[j, row >> 6] >> (row & 63)) & 1)
                check_signals(&work, block.shape[1])
        return result
