# Random numbers from a state of 64 bits, and such states from a seed.

cdef inline uint64_t scramble(uint64_t z) noexcept nogil:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL
    return z ^ (z >> 31)


cdef inline uint64_t draw(uint64_t* state) noexcept nogil:
    state[0] += 0x9e3779b97f4a7c15ULL
    return scramble(state[0])


cdef inline wide_word draw_each(wide_word* states) noexcept nogil:
    states[0] += 0x9e3779b97f4a7c15ULL
    cdef wide_word z = states[0]
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL
    return z ^ (z >> 31)


cdef inline Py_ssize_t below(uint64_t* state, Py_ssize_t bound) noexcept nogil:
    """A uniform integer; its bias is under bound / 2**53."""
    return <Py_ssize_t>(<int64_t>(draw(state) >> 11) * (bound / 9007199254740992.0))


cdef inline uint32_t hashed(uint32_t word, uint32_t* key, uint32_t step) noexcept:
    word ^= key[0]
    key[0] *= step
    word *= key[0]
    return word ^ word >> 16


def seed_states(uint64_t seed):
    """The first four states of NumPy's `SeedSequence(seed)`, without its overhead."""
    cdef uint32_t pool[4]
    cdef uint64_t halves[8]
    cdef uint32_t key = 0x43b0d7e5U, word
    cdef int i, j
    for i in range(4):
        pool[i] = hashed(<uint32_t>(seed >> 32 * i) if i < 2 else 0, &key, 0x931e8875U)
    for i in range(4):
        for j in range(4):
            if i != j:
                word = hashed(pool[i], &key, 0x931e8875U)
                word = 0xca01f9ddU * pool[j] - 0x4973f715U * word
                pool[j] = word ^ word >> 16
    key = 0x8b51f9ddU
    for i in range(8):
        halves[i] = hashed(pool[i % 4], &key, 0x58f38dedU)
    return [halves[i] | halves[i + 1] << 32 for i in range(0, 8, 2)]
