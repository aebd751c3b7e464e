// The upper bits show only when the function is run.
#define HIGH VK_ACCESS_2_SHADER_SAMPLED_READ_BIT

void narrow(VkMemoryBarrier *barrier) {
    uint64_t wide = 0;
    wide |= HIGH;
    barrier->srcAccessMask = wide; // BUG: truncated-flags
    barrier->srcAccessMask = (u64)wide; // BUG: truncated-flags
    barrier->srcAccessMask = wide >> 1;
    u64 unseen = HIGH;
    unseen |= 2;
    barrier->srcAccessMask = unseen; // BUG: truncated-flags
    int shift = 1;
    shift += 39;
    barrier->srcAccessMask = 1ull << shift; // BUG: truncated-flags
    auto both = std::array{HIGH, HIGH};
    barrier->srcAccessMask = both[0]; // BUG: truncated-flags
}
