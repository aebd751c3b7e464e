"""Generates C++ functions that pass masks and buffers through the language and its libraries."""

import random
import re

USAGES = [
    f"VK_BUFFER_USAGE_{name}_BIT" for name in ("TRANSFER_SRC", "TRANSFER_DST", "INDEX_BUFFER")
]
PRELUDE = """\
#include <vulkan/vulkan.hpp>
#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>
using Mask = VkBufferUsageFlags;
using Chain = vk::StructureChain<vk::BufferCreateInfo, vk::ExternalMemoryBufferCreateInfo>;
static VkBuffer make(VkDevice d, Mask usage) {
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, 4, usage};
    VkBuffer made;
    vkCreateBuffer(d, &info, nullptr, &made);
    return made;
}
template <class T> Mask of_type(Mask m) { return m; }
template <> Mask of_type<int>(Mask m) { return m | VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }
template <class T> struct Traits { static Mask get() { return VK_BUFFER_USAGE_TRANSFER_SRC_BIT; } };
template <> struct Traits<int> { static Mask get() { return VK_BUFFER_USAGE_TRANSFER_DST_BIT; } };
template <class T> void add(T &to, Mask m) { to |= m; }
template <class F> void twice(F work) { work(); work(); }
static Mask pick(int) { return VK_BUFFER_USAGE_TRANSFER_SRC_BIT; }
static Mask pick(long) { return VK_BUFFER_USAGE_TRANSFER_DST_BIT; }
static Mask pick(void *) { return VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }
static Mask pick(const void *) { return 0; }
static void by_value(Mask m) { m = 0; }
static Mask &either(Mask &a, Mask &b, bool first) { return first ? a : b; }
static void fill(std::span<Mask> all, Mask m) { for (Mask &each : all) each = m; }
struct OnExit { Mask &to; Mask with; ~OnExit() { to = with; } };
struct Base { Mask m = 0; virtual ~Base() {} virtual Mask get() const { return m; } virtual void set(Mask to) { m = to; } };
struct Derived : Base {
    Mask get() const override { return m | VK_BUFFER_USAGE_TRANSFER_DST_BIT; }
    void set(Mask to) override { m = to | VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }
};
struct Moving {
    Mask m = 0;
    mutable Mask cache = 0;
    Moving() = default;
    Moving(Moving &&other) : m(std::exchange(other.m, 0)) {}
    Moving &operator=(Moving &&other) { std::swap(m, other.m); return *this; }
    void remember() const { cache = m; }
    operator Mask() const { return m; }
};
"""
_LOCALS = """\
Mask u = BIT, v = 0, w[2] = {BIT}; Mask &r = c ? u : v;
std::vector<Mask> list{BIT, BIT}, other{BIT}; std::array<Mask, 2> pair{}; std::optional<Mask> maybe;
auto owned = std::make_unique<Mask>(BIT); auto shared = std::make_shared<Mask>(BIT); auto again = shared;
Base base; Derived derived; Base &some = k ? base : static_cast<Base &>(derived); Moving x, y;
std::function<void()> later = [] {}; vk::Device device(d); Chain chain, spare;
vk::UniqueBuffer one = device.createBufferUnique({{}, 4, vk::BufferUsageFlags(BIT)}), two = device.createBufferUnique({{}, 4, vk::BufferUsageFlags(BIT)});"""
_PLACES = """u u v r w[0] w[1] w[c] list[0] list.back() pair[1] *owned *shared *again base.m derived.m
some.m x.m y.m either(u,v,k)""".split()
_VALUES = """of_type<int>(PLACE) of_type<char>(PLACE) Traits<int>::get() Traits<char>::get() pick(1)
pick(1L) pick(&k) pick((const_cast<const#int*>(&k))) some.get() derived.get() x.cache Mask(x)
maybe.value_or(BIT) (PLACE|BIT) (c?PLACE:BIT) static_cast<uint8_t>(PLACE) other.front()
Mask(chain.get<vk::BufferCreateInfo>().usage)""".split()
_STATEMENTS = """\
PLACE = MASK;
PLACE |= MASK;
add(PLACE, MASK);
by_value(PLACE);
std::swap(PLACE, PLACE);
{ Mask &alias = PLACE; alias = MASK; }
{ auto copy = PLACE; copy = MASK; }
{ auto [first, second] = pair; second = MASK; }
{ auto &[first, second] = pair; second = MASK; }
{ OnExit guard{PLACE, MASK}; SINK }
{ auto set = [&] { PLACE = MASK; }; SINK set(); }
{ auto get = [u] { return u; }; u = MASK; v = get(); }
later = [&u, &v] { u = v | BIT; };
later();
twice([&] { v = u; u |= BIT; });
std::ref(u).get() = MASK;
*reinterpret_cast<uint8_t *>(&PLACE) = 2;
fill(w, MASK);
fill(list, MASK);
list.push_back(MASK);
list.insert(list.begin(), MASK);
list.swap(other); list.push_back(BIT);
other = std::move(list); list.push_back(BIT);
for (auto &each : list) each |= BIT;
for (auto each : list) each |= BIT;
pair.fill(MASK);
maybe = MASK;
maybe.reset();
owned = std::make_unique<Mask>(MASK);
again = std::make_shared<Mask>(MASK);
some.set(MASK);
base = derived;
x = std::move(y);
{ Moving taken(std::move(x)); v = taken.m; }
x.remember();
one.swap(two);
std::swap(one, two);
one.reset(vk::Buffer(make(d, MASK)));
two = device.createBufferUnique({{}, 4, vk::BufferUsageFlags(MASK)});
chain.get<vk::BufferCreateInfo>().setUsage(vk::BufferUsageFlags(MASK));
spare = chain; spare.get<vk::BufferCreateInfo>().usage = vk::BufferUsageFlags(MASK);
chain = spare;""".splitlines()
_BUFFERS = (
    *["make(d, MASK)"] * 5,
    "*one",
    "two.get()",
    "device.createBuffer(chain.get<vk::BufferCreateInfo>())",
)


def function(seed):
    """Each use of a buffer has a number of its own, in place of its offset."""
    dice, uses = random.Random(seed), iter(range(1000 * seed, 1000 * (seed + 1)))

    def expand(word):
        if word[0] == "SINK":
            text = f"vkCmdFillBuffer(cb, {dice.choice(_BUFFERS)}, {next(uses)}, 4, 0);"
        elif word[0] == "MASK":
            text = dice.choice(("BIT", "PLACE", "PLACE", dice.choice(_VALUES).replace("#", " ")))
        else:
            text = dice.choice(USAGES if word[0] == "BIT" else _PLACES)
        return filled(text)

    def filled(text):
        return re.sub(r"\b(?:SINK|MASK|PLACE|BIT)\b", expand, text)

    lines = [_LOCALS]
    for _ in range(dice.randint(3, 7)):
        around = dice.choice(
            ("%s", "%s", "%s", "if (c) { %s }", "for (int i = 0; i < k; i++) { %s }")
        )
        lines += [around % dice.choice(_STATEMENTS), "SINK", "SINK"]
    body = filled("\n".join(lines))
    return f"void run{seed}(VkDevice d, VkCommandBuffer cb, int c, int k) {{\n{body}\n}}\n"
