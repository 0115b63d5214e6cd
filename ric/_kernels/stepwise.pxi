# Stepwise selection (Efroymson, 1960) among the columns of swept systems.

@cython.final
cdef class Stepwise:
    """Adds, drops and swaps columns in systems that share them, a system per output.

    The first `n_fixed` columns stay. A column's gain is the sum over outputs of its squared
    z-score beyond `output_penalty`, with the skew term of `rows_gain`. Its net gain is that
    less its penalty. A column that is in stays while it pays the share `to_stay` of that.
    """

    cdef double[:, :, ::1] systems
    cdef const double[::1] penalties
    cdef double[::1] scratch, net_gains
    # The columns that are in and may leave, and for each output their reciprocal diagonals.
    cdef Py_ssize_t[::1] members
    cdef double[:, ::1] reciprocals
    cdef Py_ssize_t n_fixed, n_columns, n_in
    cdef double skew, output_penalty, to_stay

    def __cinit__(self, double[:, :, ::1] systems not None, Py_ssize_t n_fixed,
                  const double[::1] penalties not None, double skew, double output_penalty,
                  double to_stay=1):
        self.to_stay = to_stay
        self.systems, self.n_fixed, self.penalties = systems, n_fixed, penalties
        self.skew, self.output_penalty, self.n_columns = skew, output_penalty, penalties.shape[0]
        require(systems.shape[1] == systems.shape[2] == self.n_columns + 1, "a penalty per column")
        require(systems.shape[0] > 0 and 0 <= n_fixed <= self.n_columns, "columns in range")
        self.scratch = np.empty(self.n_columns + 1)
        self.net_gains = np.full(self.n_columns, -INFINITY)
        self.members = np.empty(self.n_columns, np.intp)
        self.reciprocals = np.empty((systems.shape[0], self.n_columns))

    cdef inline bint is_in(self, Py_ssize_t j) noexcept nogil:
        return self.systems[0, j, j] < 0

    cdef columns_in(self):
        return np.diagonal(self.systems[0])[:self.n_columns] < 0

    cdef inline double output_gain(self, double g, double h) noexcept nogil:
        """From a column's entries in the last row and on the diagonal."""
        if h < 0:
            g, h = g / h, -1 / h
        return max(g * g / (h + self.skew * fabs(g)) - self.output_penalty, 0.0)

    cdef double gain(self, Py_ssize_t j) noexcept nogil:
        """What column j would add or, if it is in, what would be lost without it."""
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.systems.shape[0]):
            total += self.output_gain(self.systems[k, self.n_columns, j], self.systems[k, j, j])
        return total

    cdef double gain_after(self, Py_ssize_t j, Py_ssize_t moved) noexcept nogil:
        """Column j's gain if another column were swept in or out."""
        cdef Py_ssize_t k
        cdef double total = 0, shared, ratio
        for k in range(self.systems.shape[0]):
            shared = self.systems[k, max(j, moved), min(j, moved)]
            ratio = shared / self.systems[k, moved, moved]
            total += self.output_gain(
                self.systems[k, self.n_columns, j]
                - ratio * self.systems[k, self.n_columns, moved],
                self.systems[k, j, j] - ratio * shared,
            )
        return total

    cdef void bound_swaps(self, Py_ssize_t j, double* bounds) noexcept nogil:
        """The most that column j, which is out, could gain without each member."""
        cdef Py_ssize_t k, m, i, n_in = self.n_in
        cdef const double* last
        cdef double g, h, shared, ratio, moved
        for m in range(n_in):
            bounds[m] = 0
        for k in range(self.systems.shape[0]):
            last = &self.systems[k, self.n_columns, 0]
            g, h = last[j], self.systems[k, j, j]
            for m in range(n_in):
                i = self.members[m]
                shared = self.systems[k, max(i, j), min(i, j)]
                ratio = shared * self.reciprocals[k, m]
                moved = g - ratio * last[i]
                bounds[m] += moved * moved / (h - ratio * shared)

    cdef Py_ssize_t count_displaced(self, Py_ssize_t j) noexcept nogil:
        """How many columns would no longer pay their penalty if column j came in."""
        cdef Py_ssize_t m, n_displaced = 0
        for m in range(self.n_in):
            n_displaced += self.gain_after(self.members[m], j) <= self.penalties[self.members[m]]
        return n_displaced

    cdef void toggle(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.systems.shape[0]):
            sweep(self.systems[k], j, &self.scratch[0])

    cdef double drop_losers(self) noexcept nogil:
        """Update `net_gains` and `members`, dropping the worst while it is a loss, for a saving."""
        cdef Py_ssize_t j, k, worst
        cdef double saved = 0
        while True:
            worst, self.n_in = -1, 0
            for j in range(self.n_fixed, self.n_columns):
                self.net_gains[j] = self.gain(j) - self.penalties[j]
                if self.is_in(j):
                    self.members[self.n_in] = j
                    for k in range(self.systems.shape[0]):
                        self.reciprocals[k, self.n_in] = 1 / self.systems[k, j, j]
                    self.n_in += 1
                    if self.gain(j) <= self.to_stay * self.penalties[j] and (
                        worst < 0 or self.net_gains[j] < self.net_gains[worst]
                    ):
                        worst = j
            if worst < 0:
                return saved
            saved -= self.net_gains[worst]
            self.toggle(worst)

    cdef double try_merging(self, Py_ssize_t j, uint8_t[::1] before) noexcept nogil:
        """Let column j in if it replaces several. No single swap would show that it can."""
        cdef Py_ssize_t i, n_before = self.n_in
        cdef double net = self.net_gains[j]
        for i in range(self.n_columns):
            before[i] = self.is_in(i)
        self.toggle(j)
        net += self.drop_losers()
        if net > 0 and self.n_in < n_before:
            return net
        for i in range(self.n_columns):
            if before[i] != self.is_in(i):
                self.toggle(i)
        return self.drop_losers()

    def run(self, Py_ssize_t capacity, Py_ssize_t n_moves, double swap_margin):
        """Make the best addition or swap, up to `n_moves` times, and then try as many merges.

        Returns which columns are in, every column's gain, and the moves' net gain.
        """
        # A column enters at most once, so that rounding cannot make a cycle.
        cdef uint8_t[::1] was_in = self.columns_in().view(np.uint8)
        cdef uint8_t[::1] before = np.empty(self.n_columns, np.uint8)
        cdef Py_ssize_t i, j, m, added, dropped
        cdef double best, cost, net, net_gain = 0
        cdef int64_t work = 0, work_per_move = self.systems.size
        with nogil:
            self.drop_losers()
            for _ in range(n_moves):
                added, dropped, best = -1, -1, 0
                for j in range(self.n_fixed, self.n_columns):
                    if was_in[j]:
                        continue
                    if self.n_in < capacity and self.net_gains[j] > best:
                        added, dropped, best = j, -1, self.net_gains[j]
                    self.bound_swaps(j, &self.scratch[0])
                    for m in range(self.n_in):
                        i = self.members[m]
                        cost = self.penalties[j] + self.net_gains[i] + swap_margin
                        if self.scratch[m] - cost > best:
                            net = self.gain_after(j, i) - cost
                            if net > best:
                                added, dropped, best = j, i, net
                if added < 0:
                    break
                if dropped >= 0:
                    self.toggle(dropped)
                self.toggle(added)
                was_in[added] = True
                net_gain += best + self.drop_losers()
                check_signals(&work, work_per_move)
            for j in range(self.n_fixed, self.n_columns):
                if n_moves and not was_in[j] and self.count_displaced(j) > 1:
                    n_moves -= 1
                    net_gain += self.try_merging(j, before)
                    check_signals(&work, work_per_move)
        gains = np.array([self.gain(j) for j in range(self.n_columns)])
        return self.columns_in(), gains, net_gain

    def rank(self):
        """Add every column that is out, best first. Returns the gain of each as it came in."""
        result = np.zeros(self.n_columns)
        cdef double[::1] gains = result
        cdef uint8_t[::1] waiting = (~self.columns_in()).view(np.uint8)
        cdef Py_ssize_t j, best
        cdef int64_t work = 0, work_per_move = self.systems.size
        with nogil:
            while True:
                best = -1
                for j in range(self.n_columns):
                    if waiting[j]:
                        gains[j] = self.gain(j)
                        if best < 0 or gains[j] > gains[best]:
                            best = j
                if best < 0:
                    break
                self.toggle(best)
                waiting[best] = False
                check_signals(&work, work_per_move)
        return result
