#define TOP (1u << 31)
#define SHIFTED(n) (UINT32_C(1) << (n))
#define NOT_COMPUTE (~VK_QUEUE_COMPUTE_BIT)
constexpr uint32_t kTop = 020000000000;

enum class Mine : VkFlags {
    Low = 1,
    Binary = 0b1000'0000'0000'0000'0000'0000'0000'0000, // BUG: bit-31
    Named = kTop, // BUG: bit-31
    Others = ~Low,
};
enum { VK_ACME_LAST_BIT = 0x7FFFFFFF,
       VK_ACME_NEXT_BIT }; // BUG: bit-31
enum VkAcmeFlagBits : uint32_t { ACME_TOP = SHIFTED(31) }; // BUG: bit-31
enum VkAcmeWideFlagBits : VkFlags64 { VK_ACME_WIDE_TOP_BIT = 0x80000000 };
enum VkAcmeFlagBits2 { VK_ACME_2_TOP_BIT = 0x80000000 };
enum Register { ENABLE = TOP };
#ifdef A
#else
const VkFlags in_else = TOP; // BUG: bit-31
#endif
const VkQueueFlags everything = 0xFFFFFFFF; // BUG: bit-31
const VkQueueFlags not_compute = NOT_COMPUTE;
const VkTensorUsageFlagsARM wide = TOP;

void f(VkImageCreateInfo &info, VkCommandBuffer cb, VkQueueFlags q) {
    info.flags = VK_IMAGE_CREATE_ALIAS_BIT | TOP; // BUG: bit-31
    vkCmdSetCullMode(cb, ~0u); // BUG: bit-31
    use(static_cast<VkQueueFlags>(kTop)); // BUG: bit-31
    VkImageCreateFlags once = TOP; // BUG: bit-31
    info.flags = once;
    VkQueueFlags start = ~0u, same = UINT32_MAX, mask = ~VK_QUEUE_COMPUTE_BIT;
    q &= 0xFFFFFFF0;
}
