# Labellings as bits. Each one is a function of the seed and its own number.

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


cdef void random_small_subsets(
    const uint64_t* seeds, Py_ssize_t size, Py_ssize_t wanted, uint64_t* low,
    uint64_t* high,
) noexcept nogil:
    """`random_subset` of under 128 bits, for WORDS states at once, as two words."""
    cdef uint64_t rate = (wanted << 10) // size, reach = 1, left = 1
    cdef uint64_t counts[WORDS]
    cdef uint64_t valid[2]
    cdef wide_word words[2]
    cdef wide_word states, excess, i, bit, over, under, a, b
    cdef int k, w, digit, lowest = 0
    while lowest < 10 and not rate >> lowest & 1:
        lowest += 1
    while reach < <uint64_t>size:
        reach = 2 * reach + 1
    valid[0] = (1ULL << size) - 1 if size < 64 else ~0ULL
    valid[1] = (1ULL << (size - 64)) - 1 if size > 64 else 0
    memcpy(&states, seeds, 8 * WORDS)
    memset(words, 0, 16 * WORDS)
    for w in range(2):
        for digit in range(lowest if valid[w] else 10, 10):
            a = draw_each(&states) & valid[w]
            if rate >> digit & 1:
                words[w] |= a
            else:
                words[w] &= a
    memcpy(low, &words[0], 8 * WORDS)
    memcpy(high, &words[1], 8 * WORDS)
    for k in range(WORDS):
        counts[k] = popcount(low[k]) + popcount(high[k]) - wanted
    memcpy(&excess, counts, 8 * WORDS)
    while left:
        for k in range(8):
            i = draw_each(&states) & reach
            # `over` and `under` are all ones where there are too many or too few bits.
            over, under = -(-excess >> 63), -(excess >> 63)
            bit = ((i | 1) & 1) << (i & 63)
            a = (words[0] & over | ~words[0] & under & valid[0]) & bit & ((i >> 6) - 1)
            b = (words[1] & over | ~words[1] & under & valid[1]) & bit & -(i >> 6)
            words[0] ^= a
            words[1] ^= b
            excess += (over - under) & -((a | b) >> (i & 63))
        memcpy(counts, &excess, 8 * WORDS)
        left = 0
        for k in range(WORDS):
            left |= counts[k]
    memcpy(low, &words[0], 8 * WORDS)
    memcpy(high, &words[1], 8 * WORDS)


def random_labellings(
    uint64_t seed, Py_ssize_t first, Py_ssize_t count, Py_ssize_t m, Py_ssize_t n
):
    """Uniform random labellings number `first` to `first + count - 1`."""
    cdef Py_ssize_t size = m + n, b, w, byte, n_bytes = (size + 7) // 8
    result = np.empty((count + 7 // n_bytes + 1, n_bytes), np.uint8)
    cdef uint8_t[:, ::1] bits = result
    cdef uint64_t[::1] words = np.empty((size + 63) // 64 + 1, np.uint64)
    cdef uint64_t states[WORDS]
    cdef uint64_t low[WORDS]
    cdef uint64_t high[WORDS]
    cdef uint64_t word, invert = ~0ULL if m > n else 0
    cdef uint8_t* out
    cdef int k
    with nogil:
        for b in range(count):
            if size >= 128 or WORDS == 1:
                random_subset(
                    scramble(seed + scramble(first + b)), size, min(m, n), &words[0]
                )
            else:
                if b % WORDS == 0:
                    for k in range(WORDS):
                        states[k] = scramble(seed + scramble(first + b + k))
                    random_small_subsets(states, size, min(m, n), low, high)
                words[0], words[1] = low[b % WORDS], high[b % WORDS]
            out = &bits[b, 0]
            for w in range((size + 63) // 64):
                # Whole words run on into the next row, or into the spare ones.
                word = words[w] ^ invert
                for byte in range(8):
                    out[8 * w + byte] = <uint8_t>(word >> 8 * byte)
            out[n_bytes - 1] &= 255 >> (8 * n_bytes - size)
    return result[:count]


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


def random_signs(uint64_t seed, Py_ssize_t first, Py_ssize_t count, Py_ssize_t size):
    """Rows of `size` fair bits, number `first` to `first + count - 1`."""
    cdef Py_ssize_t b, byte, n_bytes = (size + 7) // 8
    result = np.empty((count, n_bytes), np.uint8)
    cdef uint8_t[:, ::1] bits = result
    cdef uint64_t state, word = 0
    with nogil:
        for b in range(count):
            state = scramble(seed + scramble(first + b))
            for byte in range(n_bytes):
                word = word >> 8 if byte & 7 else draw(&state)
                bits[b, byte] = <uint8_t>word
            bits[b, n_bytes - 1] &= 255 >> (8 * n_bytes - size)
    return result


cdef enum:
    # A block of so many units, and so few labels, is dealt rather than shuffled.
    LEAST_DEALT = 4096
    MOST_DEALT_LABELS = 8


cdef void deal(
    uint64_t* state, const int64_t* wanted, Py_ssize_t size, uint8_t* block,
    uint64_t* words,
) noexcept nogil:
    """As `random_subset` does: independent labels first, then changes at random."""
    cdef int64_t excess[MOST_DEALT_LABELS]
    cdef const uint8_t* noise = <const uint8_t*>words
    cdef int64_t reached = 0, left = size
    cdef Py_ssize_t i
    cdef int k, above, lacking = 0
    cdef uint8_t bound
    cdef uint64_t origin = draw(state)
    for i in range((size + 7) // 8):
        words[i] = scramble(origin + i * 0x9e3779b97f4a7c15ULL)
    memset(block, 0, size)
    for k in range(MOST_DEALT_LABELS):
        reached, above = reached + wanted[k], 0
        if reached < size:
            bound = min(255, (256 * reached + size // 2) // size)
            for i in range(size):
                block[i] += noise[i] >= bound
                above += noise[i] >= bound
        excess[k], left = left - above - wanted[k], above
    while lacking < MOST_DEALT_LABELS:
        if excess[lacking] >= 0:
            lacking += 1
            continue
        i = below(state, size)
        if excess[block[i]] > 0:
            excess[block[i]] -= 1
            excess[lacking] += 1
            block[i] = lacking


def shuffled_labels(
    uint64_t seed, const Py_ssize_t[::1] numbers, const uint8_t[::1] labels,
    const Py_ssize_t[::1] starts,
):
    """For each number, `labels` shuffled within each block of `starts`."""
    result = np.repeat(np.asarray(labels)[None], numbers.shape[0], axis=0)
    cdef uint8_t[:, ::1] out = result
    cdef uint8_t* block
    cdef Py_ssize_t b, h, i, j
    cdef uint64_t state
    cdef bint deals = out.shape[1] >= LEAST_DEALT and np.max(labels) < MOST_DEALT_LABELS
    cdef int64_t[:, ::1] tallies
    cdef uint64_t[::1] words
    if deals:
        tallies = np.zeros((starts.shape[0], MOST_DEALT_LABELS), np.int64)
        words = np.empty(out.shape[1] // 8 + 1, np.uint64)
        for h in range(starts.shape[0] - 1):
            for i in range(starts[h], starts[h + 1]):
                tallies[h, labels[i]] += 1
    with nogil:
        for b in range(numbers.shape[0]):
            state = scramble(seed + scramble(numbers[b]))
            for h in range(starts.shape[0] - 1):
                block = &out[b, starts[h]]
                j = starts[h + 1] - starts[h]
                if deals and j >= LEAST_DEALT:
                    deal(&state, &tallies[h, 0], j, block, &words[0])
                    continue
                for i in range(j - 1, 0, -1):
                    j = below(&state, i + 1)
                    block[i], block[j] = block[j], block[i]
    return result


def enumerated_labels(
    int64_t first, Py_ssize_t count, const int64_t[:, ::1] tallies,
    const int64_t[::1] totals,
):
    """Arrangements of blocks that hold `tallies` of each label, in `totals` ways.

    Arrangement 0 has the labels of every block in ascending order.
    """
    cdef int64_t[::1] sizes = np.sum(tallies, axis=1)
    cdef int64_t[::1] left = np.empty(tallies.shape[1], np.int64)
    result = np.empty((count, np.sum(sizes)), np.uint8)
    cdef uint8_t[:, ::1] out = result
    cdef int64_t b, h, i, label, rest, rank, ways, with_label, place
    with nogil:
        for b in range(count):
            rest, place = first + b, 0
            for h in range(tallies.shape[0]):
                rank, rest, ways = rest % totals[h], rest // totals[h], totals[h]
                for label in range(left.shape[0]):
                    left[label] = tallies[h, label]
                for i in range(sizes[h], 0, -1):
                    label, with_label = 0, ways * left[0] // i
                    while rank >= with_label:
                        rank -= with_label
                        label += 1
                        with_label = ways * left[label] // i
                    out[b, place], ways = label, with_label
                    left[label] -= 1
                    place += 1
    return result


def swap_labels(
    uint64_t seed, uint8_t[:, ::1] labels, const Py_ssize_t[::1] starts,
    Py_ssize_t most_swaps,
):
    """Make 1 to `most_swaps` swaps of unlike labels within blocks, in each row.

    The number of unlike pairs in a block never changes, so a move and its reverse
    are equally likely. Every block must hold two labels or more.
    """
    cdef Py_ssize_t[::1] block_of = np.repeat(
        np.arange(starts.shape[0] - 1, dtype=np.intp), np.diff(starts)
    )
    cdef Py_ssize_t b, _, h, i, j
    cdef uint64_t state
    with nogil:
        for b in range(labels.shape[0]):
            state = scramble(seed + scramble(b))
            for _ in range(1 + below(&state, most_swaps)):
                i = j = 0
                while labels[b, i] == labels[b, j]:
                    i = below(&state, labels.shape[1])
                    h = block_of[i]
                    j = starts[h] + below(&state, starts[h + 1] - starts[h])
                labels[b, i], labels[b, j] = labels[b, j], labels[b, i]


def select_bits(const uint8_t[:, ::1] bits, const Py_ssize_t[::1] positions):
    """Labellings whose bit i is bit `positions[i]` of those given."""
    cdef Py_ssize_t size = positions.shape[0], n_bytes = (size + 7) // 8
    result = np.empty((bits.shape[0], n_bytes), np.uint8)
    cdef uint8_t[:, ::1] out = result
    cdef uint64_t[::1] words = np.empty(bits.shape[1], np.uint64)
    cdef Py_ssize_t group, lanes, lane, byte, i
    cdef uint64_t word
    with nogil:
        # Eight labellings go at once, one in each byte of a word.
        for group in range((bits.shape[0] + 7) // 8):
            lanes = min(8, bits.shape[0] - 8 * group)
            for byte in range(bits.shape[1]):
                word = 0
                for lane in range(lanes):
                    word |= <uint64_t>bits[8 * group + lane, byte] << 8 * lane
                words[byte] = word
            for byte in range(n_bytes):
                word = 0
                for i in range(8 * byte, min(size, 8 * byte + 8)):
                    word |= (
                        words[positions[i] >> 3] >> (positions[i] & 7)
                        & 0x0101010101010101ULL
                    ) << (i & 7)
                for lane in range(lanes):
                    out[8 * group + lane, byte] = <uint8_t>(word >> 8 * lane)
    return result
