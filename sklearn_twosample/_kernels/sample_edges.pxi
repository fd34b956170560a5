# The weight of a graph's edges within every sample at once, from a label for each unit.
#
# Labels are under 128, and a word holds those of 8 labellings.

cdef enum:
    LABEL_WORDS = 4
    LABEL_LANES = 8 * LABEL_WORDS


cdef inline uint64_t nonzero_bytes(uint64_t word) noexcept nogil:
    """1 in each byte that is not 0. None may exceed 128."""
    return (word + 0x7f7f7f7f7f7f7f7fULL) >> 7 & 0x0101010101010101ULL


cdef void label_words(
    const uint8_t[:, :, ::1] members, Py_ssize_t first, uint64_t[::1] words,
    uint64_t[:, ::1] labels,
) noexcept nogil:
    """Each unit's labels under LABEL_LANES labellings from `first`."""
    cdef Py_ssize_t lane, sample, byte, i
    cdef const uint8_t* bits
    labels[:, :] = 0
    for lane in range(min(<Py_ssize_t>LABEL_LANES, members.shape[1] - first)):
        words[:] = 0
        for sample in range(1, members.shape[0]):
            bits = &members[sample, first + lane, 0]
            for byte in range(members.shape[2]):
                # Bit k of the byte goes to byte k of the word.
                words[byte] += sample * nonzero_bytes(
                    bits[byte] * 0x0101010101010101ULL & 0x8040201008040201ULL
                )
        for i in range(labels.shape[0]):
            labels[i, lane >> 3] |= (
                words[i >> 3] >> 8 * (i & 7) & 255
            ) << 8 * (lane & 7)


def edge_weights_by_sample(
    const uint8_t[:, :, ::1] members, const Py_ssize_t[::1] units,
    const Py_ssize_t[:, :] nearest, const double[::1] weights,
):
    """Shape (labellings, samples), from `members` of (samples, labellings, bytes).

    Row i reads bit `units[i]`, and has an edge of `weights[r]` to row `nearest[i, r]`.
    """
    cdef Py_ssize_t count = members.shape[1], group, first, lane, i, r
    result = np.zeros((count, members.shape[0]))
    cdef double[:, ::1] out = result
    cdef uint64_t[::1] words = np.empty(members.shape[2], np.uint64)
    cdef uint64_t[:, ::1] labels = np.empty((8 * len(words), LABEL_WORDS), np.uint64)
    cdef vec sums[LABEL_WORDS * STRIP]
    cdef double found[LABEL_LANES]
    cdef const uint64_t* own
    cdef const uint64_t* other
    cdef uint64_t same
    cdef vec weight
    cdef int w, v
    with nogil:
        for group in range((count + LABEL_LANES - 1) // LABEL_LANES):
            first = group * LABEL_LANES
            label_words(members, first, words, labels)
            for i in range(nearest.shape[0]):
                own = &labels[units[i], 0]
                fill(sums, LABEL_LANES // WIDTH, 0)
                for r in range(weights.shape[0]):
                    other = &labels[units[nearest[i, r]], 0]
                    weight = vec_splat(weights[r])
                    for w in range(LABEL_WORDS):
                        # The product gathers a bit from each byte.
                        same = ~(
                            nonzero_bytes(own[w] ^ other[w]) * 0x0102040810204080ULL
                        ) >> 56
                        for v in range(STRIP):
                            sums[w * STRIP + v] += in_x(same, v) * weight
                for v in range(LABEL_LANES // WIDTH):
                    vec_store(found + v * WIDTH, sums[v])
                for lane in range(min(<Py_ssize_t>LABEL_LANES, count - first)):
                    v = own[lane >> 3] >> 8 * (lane & 7) & 255
                    out[first + lane, v] += found[lane]
    return result
