# Labellings as bits. Each one is a function of the seed and its own number.

cdef inline uint64_t scramble(uint64_t z) noexcept nogil:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL
    return z ^ (z >> 31)


cdef inline uint64_t draw(uint64_t* state) noexcept nogil:
    state[0] += 0x9e3779b97f4a7c15ULL
    return scramble(state[0])


cdef void random_subset(
    uint64_t state, Py_ssize_t size, Py_ssize_t wanted, uint64_t* words
) noexcept nogil:
    """Set `wanted` of `size` bits, uniformly; wanted <= size / 2.

    Bits are first drawn independently, 64 at a time, at about the right rate.
    Random bits are then flipped until the count is right. Both steps treat all
    positions alike, so every subset is equally likely.
    """
    cdef Py_ssize_t w, count = 0, n_words = (size + 63) // 64
    cdef uint64_t rate = (wanted << 10) // size, word, i, reach = 1
    cdef int digit, lowest = 0
    cdef uint64_t flip
    while lowest < 10 and not rate >> lowest & 1:
        lowest += 1
    for w in range(n_words):
        word = 0
        for digit in range(lowest, 10):
            word = word | draw(&state) if rate >> digit & 1 else word & draw(&state)
        if w == n_words - 1 and size % 64:
            word &= (1ULL << size % 64) - 1
        words[w] = word
        count += popcount(word)
    while reach < <uint64_t>size:
        reach = 2 * reach + 1
    while count != wanted:
        i = draw(&state) & reach
        if i < <uint64_t>size:
            flip = (words[i >> 6] >> (i & 63) & 1) == (count > wanted)
            words[i >> 6] ^= flip << (i & 63)
            count += -<Py_ssize_t>flip if count > wanted else <Py_ssize_t>flip


def random_labellings(
    uint64_t seed, Py_ssize_t first, Py_ssize_t count, Py_ssize_t m, Py_ssize_t n
):
    """Uniform random labellings number `first` to `first + count - 1`."""
    cdef Py_ssize_t size = m + n, b, byte, n_bytes = (size + 7) // 8
    result = np.empty((count, n_bytes), np.uint8)
    cdef uint8_t[:, ::1] bits = result
    cdef uint64_t[::1] words = np.empty((size + 63) // 64, np.uint64)
    cdef uint8_t invert = 255 if m > n else 0
    with nogil:
        for b in range(count):
            random_subset(
                scramble(seed + scramble(first + b)), size, min(m, n), &words[0]
            )
            for byte in range(n_bytes):
                bits[b, byte] = <uint8_t>(words[byte >> 3] >> 8 * (byte & 7)) ^ invert
            bits[b, n_bytes - 1] &= 255 >> (8 * n_bytes - size)
    return result


def enumerated_labellings(int64_t first, Py_ssize_t count, int64_t m, int64_t n,
                          int64_t total):
    """Splits in lexicographic order, of `total` in all; split 0 puts X first."""
    result = np.zeros((count, (m + n + 7) // 8), np.uint8)
    cdef uint8_t[:, ::1] bits = result
    cdef int64_t b, i, rank, left, splits, with_row
    with nogil:
        for b in range(count):
            rank, left, splits = first + b, m, total
            for i in range(m + n):
                with_row = splits * left // (m + n - i)
                if rank < with_row:
                    bits[b, i >> 3] |= 1 << (i & 7)
                    left, splits = left - 1, with_row
                else:
                    rank, splits = rank - with_row, splits - with_row
    return result
