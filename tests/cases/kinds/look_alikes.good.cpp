// Right code that a careless analysis would report.
namespace vk { struct Device { void CreateImage(int, int, int, int); }; struct ImageUsageFlags2; }
struct Img { VkImageUsageFlags flags; }; struct Buf { VkBufferUsageFlags flags; };
void a(Img i, Buf b) { { auto &x = i; x.flags = VK_IMAGE_USAGE_SAMPLED_BIT; } { auto &x = b; x.flags = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; } }
void b(Img x) { auto l = [](Buf x) { x.flags = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }; auto m = [x = Buf()]() mutable { x.flags = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; };
  try {} catch (Buf &x) { x.flags = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }
  if (Buf *x = get()) x->flags = VK_BUFFER_USAGE_INDEX_BUFFER_BIT;
  { Buf (&x)[2] = arr; x[0].flags = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }
  { auto [x, y] = two(); x.flags = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }
  x.flags = VK_IMAGE_USAGE_SAMPLED_BIT; }
VkImageUsageFlags ret() { auto f = [] { return VK_QUEUE_COMPUTE_BIT; }; struct L { VkQueueFlags g() { return VK_QUEUE_COMPUTE_BIT; } }; return 0; }
VkImageUsageFlags flags;
struct D : Unknown { void f() { flags = VK_QUEUE_COMPUTE_BIT; } };
void Missing::f() { flags = VK_QUEUE_COMPUTE_BIT; }
#define M(x) flags = VK_QUEUE_COMPUTE_BIT
uint32_t conv(uint32_t kind, uint32_t v) { if (kind == 0) return v & (VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT); return v & VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }
void tbl() { struct E { uint32_t a, b; } e = {VK_QUEUE_COMPUTE_BIT, VK_ACCESS_NONE}; }
void stage(VkPipelineShaderStageCreateInfo &s, VkShaderStageFlags m) { s.stage = (VkShaderStageFlagBits)(m & (VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT)); }
void z(VkDevice d, bool c) { VkBufferCreateInfo i{}; auto set = [&] { i.usage = 1; }; set(); vkCreateBuffer(d, &i, 0, 0);
  VkBufferCreateInfo j{}; std::tie(j.usage, n) = get(); vkCreateBuffer(d, &j, 0, 0);
  VkBufferCreateInfo k{}; in >> k.usage; vkCreateBuffer(d, &k, 0, 0);
  VkBufferCreateInfo l{}; (c ? l : k).usage = 1; vkCreateBuffer(d, &l, 0, 0);
  VkBufferCreateInfo m{}; Builder bb{m}; bb.go(); vkCreateBuffer(d, &m, 0, 0);
  VkBufferCreateInfo n{}; Builder cc(n); cc.go(); vkCreateBuffer(d, &n, 0, 0);
  VkBufferCreateInfo o{}; memcpy(&o, src, sizeof o); vkCreateBuffer(d, &o, 0, 0);
  VkBufferCreateInfo p[2]{}; for (auto &q : p) q.usage = 1; vkCreateBuffer(d, &p[1], 0, 0);
  VkBufferCreateInfo r{}; reinterpret_cast<vk::BufferCreateInfo &>(r).usage = x; vkCreateBuffer(d, &r, 0, 0);
  VkBufferCreateInfo s{}; for (auto *t : {&s}) t->usage = 1; vkCreateBuffer(d, &s, 0, 0);
  VkBufferCreateInfo u{}; chain << u; vkCreateBuffer(d, &u, 0, 0);
  VkBufferCreateInfo w{}; std::swap(w, k); vkCreateBuffer(d, &w, 0, 0);
  VkBufferCreateInfo y{}; (&y)->usage = 1; vkCreateBuffer(d, &y, 0, 0);
}
void sw(VkCommandBuffer cb, VkImageLayout l) { VkImageMemoryBarrier b = make(); VkPipelineStageFlags s = VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT;
  b.srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT; pick(l, s); vkCmdPipelineBarrier(cb, s, s, 0, 0, 0, 0, 0, 1, &b); }
bool mx(VkSampleCountFlags a, VkQueueFlags q, VkAccessFlags x) { return ((a & VK_SAMPLE_COUNT_1_BIT) | (q & VK_QUEUE_COMPUTE_BIT)); }
bool any(VkSampleCountFlags a, VkQueueFlags q) { bool r = (a & VK_SAMPLE_COUNT_1_BIT) | (q & VK_QUEUE_COMPUTE_BIT); r |= q & VK_QUEUE_COMPUTE_BIT; r |= a & VK_SAMPLE_COUNT_2_BIT; r |= q & VK_QUEUE_GRAPHICS_BIT; return r; }
void acc(VkAccessFlags a, VkQueueFlags q) { uint32_t r = 0; r |= q & VK_QUEUE_COMPUTE_BIT; r |= q & VK_QUEUE_GRAPHICS_BIT;  r |= a & VK_ACCESS_HOST_READ_BIT; size_t h = a; h ^= q; }
