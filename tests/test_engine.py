"""The ways that a value takes to Vulkan, and correct code that only looks wrong.

In each program, `USAGE` is the usage of a buffer that is later filled, which takes TRANSFER_DST.
"""

import pytest
from support import lint

C = """\
static VkBuffer make(VkDevice d, VkBufferUsageFlags usage) {
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .usage = usage};
    VkBuffer made;
    vkCreateBuffer(d, &info, NULL, &made);
    return made;
}
static void fill(VkCommandBuffer c, VkBuffer b) { vkCmdFillBuffer(c, b, 0, 4, 0); }
extern VkDevice d;
extern VkCommandBuffer c;
#define ENOUGH (VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT)
"""
WRAPPER = """\
struct Slab {
    VkBuffer handle = VK_NULL_HANDLE;
    Slab() = default;
    explicit Slab(VkBufferUsageFlags usage);
    void open(VkBufferUsageFlags usage) { handle = make(d, usage); }
    VkBuffer get() const { return handle; }
    operator VkBuffer() const { return handle; }
};
Slab::Slab(VkBufferUsageFlags usage) : handle{make(d, usage)} {}
"""

PADDING = 'puts("' + "long enough to be sliced " * 10 + '");'
IN_C = {
    "struct that a macro declares": f"""
        #define ZEROED(type, name) type name; memset(&name, 0, sizeof(type))
        void f(void) {{ {PADDING} ZEROED(VkBufferCreateInfo, info);
            info.usage = USAGE;
            info.size = 4; info.sharingMode = VK_SHARING_MODE_EXCLUSIVE;
            VkBuffer b; vkCreateBuffer(d, &info, NULL, &b); fill(c, b); }}""",
    "struct that a macro zeroes in either language": """
        #ifdef __cplusplus
        #define ZEROED(type, name) type name = {}
        #else
        #define ZEROED(type, name) type name = {0}
        #endif
        void f(void) { ZEROED(VkBufferCreateInfo, info);
            info.usage = USAGE;
            VkBuffer b; vkCreateBuffer(d, &info, NULL, &b); fill(c, b); }""",
    "branch of an #if that has an #else": """
        void f(void) { VkBufferCreateInfo info = {.usage = USAGE}; VkBuffer b;
        #ifdef POOLED
            from_a_pool(&info, &b);
        #else
        #if CHECKED
            info.size = 8;
        #else
            info.size = 4;
        #endif
            vkCreateBuffer(d, &info, NULL, &b); fill(c, b);
        #endif
        }""",
    "table with names in snake case": """
        struct Table { PFN_vkCmdFillBuffer vk_cmd_fill_buffer; } table;
        static VkBuffer kept;
        void open(void) { kept = make(d, USAGE); }
        void use(void) { table.vk_cmd_fill_buffer(c, kept, 0, 4, 0); }""",
    "new array that is cleared by its count": """
        void f(int n) { VkBufferCreateInfo infos[4]; memset(infos, 0, sizeof(VkBufferCreateInfo) * n);
            infos[0].usage = USAGE;
            VkBuffer b; vkCreateBuffer(d, infos, NULL, &b); fill(c, b); }""",
    "helper": "void f(void) { fill(c, make(d, USAGE)); }",
    "branch": "void f(int k) { VkBufferUsageFlags u = ENOUGH; if (k) u = USAGE; fill(c, make(d, u)); }",
    "conditional": "void f(int k) { fill(c, make(d, k ? USAGE : ENOUGH)); }",
    "switch": """
        VkBufferUsageFlags of(int k) { switch (k) { case 1: return ENOUGH;
            case 2: return USAGE;
            default: return 0; } }
        VkBuffer with(VkDevice d, int k) { return make(d, of(k)); }
        void f(void) { fill(c, with(d, 1)); fill(c, with(d, 2)); }""",
    "loop with known bounds": """
        void f(void) { VkBufferUsageFlags all[] = {ENOUGH,
            USAGE};
            for (int i = 0; i < 2; i++) fill(c, make(d, all[i])); }""",
    "loop with unknown bounds": """
        void f(int n) { VkBuffer all[8];
            for (int i = 0; i < n; i++) all[i] = make(d, USAGE);
            for (int i = 0; i < n; i++) fill(c, all[i]); }""",
    "error exits": """
        int f(int *p) { if (!p) goto out;
            VkBuffer b = make(d, USAGE);
            if (vkDeviceWaitIdle(d) != VK_SUCCESS) return -1;
            fill(c, b); out: return 0; }""",
    "struct copied whole": """
        void f(void) { VkBufferCreateInfo a = {.usage = USAGE}, b;
            b = a; VkBuffer made; vkCreateBuffer(d, &b, NULL, &made); fill(c, made); }""",
    "out-parameter": """
        void into(VkBufferUsageFlags u, VkBuffer *out) { *out = make(d, u); }
        void f(void) { VkBuffer b; into(USAGE, &b); fill(c, b); }""",
    "returned struct": """
        typedef struct { int size; VkBuffer handle; } Slab;
        Slab slab(VkBufferUsageFlags u) { return (Slab){4, make(d, u)}; }
        void f(void) { Slab s = slab(USAGE); fill(c, s.handle); }""",
    "#if around another member": """
        void f(void) { VkBufferCreateInfo a = {.usage = USAGE}; VkBuffer made;
        #ifdef LARGE
            a.size = 8;
        #else
            a.size = 4;
        #endif
            vkCreateBuffer(d, &a, NULL, &made); fill(c, made); }""",
    "#if within a statement": """
        void f(VkCommandBuffer other) { VkBuffer b = make(d, USAGE);
            fill(
        #ifdef OTHER
                other,
        #else
                c,
        #endif
                b); }""",
    "wrapping macro": """
        #define CHECK(x) do { VkResult r = (x); if (r) abort(); } while (0)
        void f(void) { VkBuffer b; CHECK(vkCreateBuffer(d, &(VkBufferCreateInfo){.usage = USAGE}, 0, &b));
            fill(c, b); }""",
    "global": "static VkBuffer g; void a(void) { g = make(d, USAGE); } void b(void) { fill(c, g); }",
    "member": """
        struct slab { VkBuffer handle; }; struct app { struct slab one, other; };
        void open_(struct slab *s, VkBufferUsageFlags u) { s->handle = make(d, u); }
        void a(struct app *p) { open_(&p->one, USAGE);
            open_(&p->other, VK_BUFFER_USAGE_INDEX_BUFFER_BIT); }
        void b(struct app *p) { fill(c, p->one.handle); }""",
    "member that is set in two ways, past a call": """
        struct app { VkBuffer b; int k; }; void note(struct app *p) { p->k++; }
        void f(struct app *p, int k) {
            if (k) { p->b = make(d, VK_BUFFER_USAGE_INDEX_BUFFER_BIT); return; }
            p->b = make(d, USAGE);
            note(p); fill(c, p->b); }""",
    "dispatch table": """
        void f(struct table *t) { VkBuffer b = make(d, USAGE); t->CmdFillBuffer(c, b, 0, 4, 0); }""",
    "function pointer": """
        struct app { PFN_vkCmdFillBuffer fpCmdFillBuffer; };
        void f(struct app *p) { p->fpCmdFillBuffer(c, make(d, USAGE), 0, 4, 0); }""",
    "VMA": """
        void f(VmaAllocator a) { VkBufferCreateInfo info = {.usage = USAGE};
            VmaAllocationCreateInfo how = {0}; VkBuffer b; VmaAllocation held;
            vmaCreateBuffer(a, &info, &how, &b, &held, NULL); fill(c, b); }""",
    "pNext": """
        void f(void) { VkBufferUsageFlags2CreateInfo wide = {.usage = USAGE};
            VkBufferCreateInfo info = {.pNext = &wide};
            VkBuffer b; vkCreateBuffer(d, &info, NULL, &b); fill(c, b); }""",
}
IN_CPP = {
    "struct that a try block names": """
        void f() { VkBufferCreateInfo info = {.usage = USAGE}; VkBuffer b;
            try { elsewhere(); vkCreateBuffer(d, &info, nullptr, &b); fill(c, b); } catch (...) { return; } }""",
    "struct that a pack of constants logs": """
        template <typename... Parts> void say(const Parts &...parts) { (print(parts), ...); }
        void f() { VkBufferCreateInfo info = {.usage = USAGE}; VkBuffer b;
            say("size ", info.size, info.usage); vkCreateBuffer(d, &info, nullptr, &b); fill(c, b); }""",
    "overload that is given a mask of another family": """
        VkBuffer with(VkBufferUsageFlags u, VkMemoryPropertyFlags where) { return make(d, u); }
        VkBuffer with(VkBufferUsageFlags u, const void *data) { return VK_NULL_HANDLE; }
        void f() { fill(c, with(USAGE, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT)); }""",
    "method": "void f() { Slab s; s.open(USAGE); fill(c, s.get()); }",
    "constructor outside its class": "void f() { Slab s(USAGE); fill(c, s); }",
    "default argument": """
        VkBuffer plain(VkDevice d, VkBufferUsageFlags u = USAGE) { return make(d, u); }
        void f() { fill(c, plain(d)); }""",
    "lambda": """
        void f() { auto with = [&](VkBufferUsageFlags u) { return make(d, u); };
            fill(c, with(USAGE)); }""",
    "lambda that a helper runs": """
        void submit(std::function<void(VkCommandBuffer)> &&work) { work(c); }
        void f() { VkBuffer b = make(d, USAGE); submit([&](VkCommandBuffer c) { fill(c, b); }); }""",
    "tuple": """
        std::tuple<VkBuffer, int> both(VkBufferUsageFlags u) { return {make(d, u), 1}; }
        void f() { auto [b, n] = both(USAGE); fill(c, b); }""",
    "builder": """
        class Builder { VkBufferUsageFlags u{}; public:
            Builder &usage(VkBufferUsageFlags more) { u |= more; return *this; }
            Slab build() const { return Slab(u); } };
        void f() { fill(c, Builder{}.usage(USAGE).build()); }""",
    "vector": """
        void f() { std::vector<Slab> all; all.emplace_back(USAGE);
            for (auto &each : all) fill(c, each.handle); }""",
    "members of one class": """
        class Scene { Slab one, other; void a(); void b(); };
        void Scene::a() { one.open(USAGE);
            other.open(VK_BUFFER_USAGE_INDEX_BUFFER_BIT); }
        void Scene::b() { fill(c, one.get()); }""",
    "member initialiser": """
        struct Scene { Slab one, other; Scene(); void b() { fill(c, one); } };
        Scene::Scene() : one(USAGE),
            other(VK_BUFFER_USAGE_INDEX_BUFFER_BIT) {}""",
    "smart pointer": """
        struct Scene { std::unique_ptr<Slab> one, other;
            void a() { one = std::make_unique<Slab>(USAGE);
                other = std::make_unique<Slab>(VK_BUFFER_USAGE_INDEX_BUFFER_BIT); }
            void b() { fill(c, one->handle); } };""",
    "vector of members": """
        struct Scene { std::vector<Slab> all; Slab other;
            void a(int n) { all.resize(n); for (auto &each : all) each.open(USAGE);
                other.open(VK_BUFFER_USAGE_INDEX_BUFFER_BIT); }
            void b(int i) { fill(c, all[i].handle); } };""",
    "member of a base": """
        struct Base { Slab one; void b() { fill(c, one); } };
        struct Scene : Base { void a() { one.open(USAGE); } };""",
    "wrapper given to a helper": """
        void upload(const Slab &to) { fill(c, to.handle); }
        struct Scene { Slab one, other;
            void a() { one.open(USAGE);
                other.open(VK_BUFFER_USAGE_INDEX_BUFFER_BIT); }
            void b() { upload(one); } };""",
    "factory that names nothing of Vulkan at its use": """
        Slab corners() { return Slab(USAGE); }
        struct Scene { Slab one, other;
            void a() { one = corners(); }
            void o() { other.open(VK_BUFFER_USAGE_INDEX_BUFFER_BIT); }
            void b() { fill(c, one); } };""",
    "template": """
        template <class T> struct Typed : Slab { Typed(VkBufferUsageFlags u) : Slab(u) {} };
        void f() { Typed<int> t(USAGE); fill(c, t.get()); }""",
    "deduced array": """
        void f() { std::array all{make(d, ENOUGH), make(d, USAGE)}; fill(c, all[0]); fill(c, all[1]); }""",
    "deduced vector": """
        void f() { auto all = std::vector{make(d, USAGE)}; all.push_back(make(d, ENOUGH));
            for (VkBuffer each : all) fill(c, each); }""",
    "optional": """
        struct Scene { std::optional<Slab> one;
            void a() { one.emplace(USAGE); }
            void b() { fill(c, one->handle); } };""",
}
IN_HPP = {
    "constructor": "auto b = d.createBuffer(vk::BufferCreateInfo({}, 4, USAGE)); c.fillBuffer(b, 0, 4, 0);",
    "braces": "auto b = d.createBuffer({{}, 4, USAGE}); c.fillBuffer(b, 0, 4, 0);",
    "designated": "auto b = d.createBuffer({.size = 4, .usage = USAGE}); c.fillBuffer(b, 0, 4, 0);",
    "setter": "auto b = d.createBuffer(vk::BufferCreateInfo().setUsage(USAGE)); c.fillBuffer(b, 0, 4, 0);",
    "pointers": """vk::BufferCreateInfo i; i.usage = USAGE;
        vk::Buffer b; (void)d.createBuffer(&i, nullptr, &b); c.fillBuffer(b, 0, 4, 0);""",
    "unique": "auto b = d.createBufferUnique({{}, 4, USAGE}); c.fillBuffer(*b, 0, 4, 0);",
    "result": "auto [r, b] = d.createBuffer({{}, 4, USAGE}); c.fillBuffer(b, 0, 4, 0);",
    "raii": "vk::raii::Buffer b(owner, vk::BufferCreateInfo{{}, 4, USAGE}); c.fillBuffer(*b, 0, 4, 0);",
    "with C": "auto b = d.createBuffer({{}, 4, USAGE}); vkCmdFillBuffer(c, static_cast<VkBuffer>(b), 0, 4, 0);",
    "VMA": """vk::BufferCreateInfo i({}, 4, USAGE);
        VkBuffer b; vmaCreateBuffer(a, reinterpret_cast<const VkBufferCreateInfo *>(&i), &how, &b, &held, 0);
        c.fillBuffer(b, 0, 4, 0);""",
}
CORRECT = {
    "use under a test of the mask": """
        void f(int k) { VkBufferUsageFlags u = k ? ENOUGH : USAGE; VkBuffer b = make(d, u);
            if (u & VK_BUFFER_USAGE_TRANSFER_DST_BIT) fill(c, b); }""",
    "one condition twice": """
        void f(bool k) { VkBuffer b = make(d, k ? ENOUGH : USAGE); if (k) fill(c, b); }""",
    "one member twice": """
        struct S { bool staged; VkBuffer b;
            void a() { b = make(d, staged ? ENOUGH : USAGE); } void u() { if (staged) fill(c, b); } };""",
    "variable used again": "void f() { VkBuffer b = make(d, USAGE); b = make(d, ENOUGH); fill(c, b); }",
    "escape": "void f() { VkBufferUsageFlags u = USAGE; adjust(&u); fill(c, make(d, u)); }",
    "reference out of sight": "void f() { VkBufferUsageFlags u = USAGE; adjust(u); fill(c, make(d, u)); }",
    "made anew by a method": """
        struct S { VkBuffer b; void grow() { b = make(d, ENOUGH); }
            void f() { b = make(d, USAGE); grow(); fill(c, b); } };""",
    "made anew through a kept pointer": """
        struct S { VkBuffer b, *kept; void grow() { *kept = make(d, ENOUGH); }
            void f() { kept = &b; b = make(d, USAGE); grow(); fill(c, b); } };""",
    "virtual call": """
        struct A { virtual VkBufferUsageFlags usage() { return USAGE; } };
        void f(A &a) { fill(c, make(d, a.usage())); }""",
    "#if": """
        void f() { VkBufferUsageFlags u = USAGE;
        #ifdef STAGED
            u |= ENOUGH;
        #endif
            VkBuffer b = make(d, u);
        #ifdef STAGED
            fill(c, b);
        #endif
        }""",
    "#if around the member": """
        VkBuffer own() { VkBufferCreateInfo a = {.usage = USAGE}; VkBuffer made;
        #ifdef LARGE
            a.size = 8;
        #else
            a.usage |= ENOUGH;
        #endif
            vkCreateBuffer(d, &a, NULL, &made); return made; }
        void f() { fill(c, own()); }""",
    "mixed container": """
        struct S { std::vector<VkBuffer> all;
            void a() { all.push_back(make(d, USAGE)); all.push_back(make(d, ENOUGH)); }
            void u() { fill(c, all[1]); } };""",
    "swap": "void f() { Slab a(USAGE), b(ENOUGH); std::swap(a, b); fill(c, a); }",
    "second round of a loop": """
        void f(int n) { VkBuffer b = make(d, USAGE);
            for (int i = 0; i < n; i++) { if (i) fill(c, b); b = make(d, ENOUGH); } }""",
    "helper that decides": """
        void put(Slab &s, bool mapped) { if (!mapped) fill(c, s); }
        void f(bool mapped) { Slab s(USAGE); put(s, mapped); }""",
    "wrapper that knows its kind": """
        struct B { VkBuffer h; void *mapped; void put() { if (mapped) return; fill(c, h); } };
        struct S { B b; void a() { b.h = make(d, USAGE); map(&b.mapped); } void u() { b.put(); } };""",
    "recursion": """
        VkBufferUsageFlags more(VkBufferUsageFlags u, int n) { return n ? more(u | ENOUGH, n - 1) : u; }
        void f() { fill(c, make(d, more(USAGE, 40))); }""",
    "dead arm": "void f() { const bool staged = false; Slab s(USAGE); if (staged) fill(c, s); }",
    "moved from": """
        struct S { Slab a, b; void i() { a.open(USAGE); b.open(ENOUGH); a = std::move(b); }
            void u() { fill(c, a); } };""",
}
VERTEX, ENOUGH = "VK_BUFFER_USAGE_VERTEX_BUFFER_BIT", "VK_BUFFER_USAGE_TRANSFER_DST_BIT"


def assert_followed(code, name, lacking=VERTEX, enough=ENOUGH):
    line = code[: code.index("@")].count("\n") + 1
    found = lint(code.replace("@", lacking), name, rules=["missing-usage"])
    assert [each.line for each in found] == [line]
    assert lint(code.replace("@", enough), name, rules=["missing-usage"]) == []


def marked(program):
    return program.replace("_USAGE_", "\0").replace("USAGE", "@").replace("\0", "_USAGE_")


@pytest.mark.parametrize("way", IN_C)
def test_in_c(way):
    assert_followed(C + marked(IN_C[way]), "main.c")


@pytest.mark.parametrize("way", IN_CPP)
def test_in_cpp(way):
    assert_followed(C + WRAPPER + marked(IN_CPP[way]), "main.cpp")


@pytest.mark.parametrize("way", IN_HPP)
def test_in_vulkan_hpp(way):
    head = "void f(vk::Device d, vk::raii::Device &owner, vk::CommandBuffer c) {\n"
    bits = "vk::BufferUsageFlagBits::eVertexBuffer", "vk::BufferUsageFlagBits::eTransferDst"
    assert_followed(f"{head}{marked(IN_HPP[way])}}}", "main.cpp", *bits)


@pytest.mark.parametrize("way", CORRECT)
def test_correct_code_that_looks_wrong(way):
    code = C + WRAPPER + marked(CORRECT[way]).replace("@", VERTEX)
    assert lint(code, rules=["missing-usage"]) == []


def test_a_body_in_a_file_that_does_not_mention_vulkan_is_in_sight():
    others = {
        "app.h": "struct app { VkBuffer b; int n; };\nvoid count(struct app *p);",
        "app.c": '#include "app.h"\nvoid count(struct app *p) { p->n++; }',
    }
    code = f"""#include "app.h"\n{C}
        void a(struct app *p) {{ p->b = make(d, {VERTEX}); count(p); }}
        void b(struct app *p) {{ fill(c, p->b); }}"""
    assert [each.severity for each in lint(code, "main.c", others)] == ["error"]
    del others["app.c"]  # What it may put there casts no vote, and leaves no proof.
    assert [each.severity for each in lint(code, "main.c", others)] == ["warning"]


def test_a_call_that_outgrows_its_budget_is_passed_over():
    branches = "".join(f"if (k & {1 << n}u) x[{n % 4}] |= u << {n % 7};" for n in range(30))
    code = f"""{C}
        VkBufferUsageFlags heavy(VkBufferUsageFlags u, unsigned k) {{ VkBufferUsageFlags x[4] = {{0}};
            for (;k;k--) for (int i = 0; i < k; i++) for (int j = 0; j < i; j++) {{ {branches} }}
            return u; }}
        void f(unsigned k) {{ fill(c, make(d, heavy({VERTEX}, k)));
            fill(c, make(d, {VERTEX})); }}"""
    assert [each.line for each in lint(code, "main.c")] == [code.count("\n") + 1]


def test_the_images_of_a_raii_swapchain_have_its_usage():
    code = """void f(vk::raii::Device &d, vk::raii::CommandBuffer &c, vk::ClearColorValue black) {
        vk::raii::SwapchainKHR chain(d, vk::SwapchainCreateInfoKHR().setImageUsage(@));
        for (auto image : chain.getImages())
            c.clearColorImage(image, vk::ImageLayout::eGeneral, black, nullptr); }"""
    bits = "vk::ImageUsageFlagBits::eColorAttachment", "vk::ImageUsageFlagBits::eTransferDst"
    assert_followed(code, "main.cpp", *bits)


def test_a_definition_with_an_else_in_its_body_is_followed():
    others = {
        "own.h": "VkBuffer own(VkBufferUsageFlags usage);",
        "own.c": f"""#include "own.h"\n{C}
            VkBuffer own(VkBufferUsageFlags usage) {{
            #ifdef LOUD
                shout();
            #else
                whisper();
            #endif
                return make(d, usage); }}""",
    }
    code = f'#include "own.h"\nvoid f(VkCommandBuffer c) {{ vkCmdFillBuffer(c, own({VERTEX}), 0, 4, 0); }}'
    assert [each.rule for each in lint(code, "main.c", others)] == ["missing-usage"]


def test_a_null_of_an_unknown_type_picks_no_overload():
    code = f"""{C}
        void put(int descriptor, VkBuffer b) {{ fill(c, b); }}
        void put(HANDLE handle, VkBuffer b) {{}}
        void f() {{ @ held = 0; put(held, make(d, {VERTEX})); }}"""
    assert [each.rule for each in lint(code.replace("@", "int"))] == ["missing-usage"]
    assert lint(code.replace("@", "HANDLE")) == []


def test_an_empty_default_is_blamed_on_the_call_that_takes_it():
    code = """VkCommandPool pool(VkDevice d, VkCommandPoolCreateFlags flags = 0) {
            VkCommandPoolCreateInfo info = {.flags = flags}; VkCommandPool made;
            vkCreateCommandPool(d, &info, nullptr, &made); return made; }
        void f(VkDevice d) { VkCommandBuffer c;
            VkCommandBufferAllocateInfo some = {.commandPool = pool(d), .commandBufferCount = 1};
            vkAllocateCommandBuffers(d, &some, &c); vkResetCommandBuffer(c, 0); }"""
    assert [(each.rule, each.line) for each in lint(code)] == [("missing-usage", 5)]


def test_a_mask_that_code_out_of_sight_may_replace_may_hold_anything():
    code = """void f(VkDevice d, VkBuffer *out) { @
        VkBufferCreateInfo info = chained(&wide);
        info.usage = 0x40000; vkCreateBuffer(d, &info, nullptr, out); }"""
    assert [each.rule for each in lint(code.replace("@", "int wide;"))] == ["undefined-bits"]
    replaced = code.replace("@", "VkBufferUsageFlags2CreateInfo wide = usual();")
    assert lint(replaced) == lint(replaced.replace("0x40000", "0xBAD00000")) == []


def test_a_device_may_be_asked_about_undefined_bits():
    code = """void f(VkPhysicalDevice gpu, VkImageFormatProperties2 *out) {
        VkPhysicalDeviceImageFormatInfo2 info = {.usage = VK_IMAGE_USAGE_FLAG_BITS_MAX_ENUM};
        vkGetPhysicalDeviceImageFormatProperties2(gpu, &info, out); }"""
    assert lint(code) == []


def test_pipeline_flags_that_are_sometimes_zero_count_only_in_their_struct():
    code = """void f(bool k, Builder &builder) {
        VkPipelineCreateFlags2 flags = k ? VK_PIPELINE_CREATE_2_LIBRARY_BIT_KHR : 0; @ }"""
    assert lint(code.replace("@", "builder.chain_if_set(flags + 0);")) == []
    chained = "VkPipelineCreateFlags2CreateInfo wide = {.flags = flags};"
    assert [each.rule for each in lint(code.replace("@", chained))] == ["zero-pipeline-flags2"]


def test_a_creator_that_links_a_struct_and_takes_data_is_followed():
    code = """extern VkDevice d;
        void open(VkBufferUsageFlags usage, VkBuffer *out, void *data, VkMemoryAllocateInfo *more) {
            VkBufferCreateInfo info = {.usage = usage};
            VkMemoryAllocateFlagsInfo flags = {0};
            more->pNext = &flags;
            vkCreateBuffer(d, &info, NULL, out); }
        void f(VkCommandBuffer c, void *data, VkMemoryAllocateInfo *more) {
            VkBuffer first, second;
            open(VK_BUFFER_USAGE_TRANSFER_DST_BIT, &first, data, more);
            open(@, &second, data, more);
            vkCmdFillBuffer(c, second, 0, 4, 0); }"""
    assert_followed(code, "main.c", VERTEX, "VK_BUFFER_USAGE_TRANSFER_DST_BIT")


def test_many_local_structs_cost_no_more_than_their_number():
    structs = "".join(f"const struct {{ int n; }} row{n}[] = {{{{1}}}};" for n in range(40))
    code = f"{C} void f() {{ {structs} if (row39[0].n) fill(c, make(d, {VERTEX})); }}"
    assert [each.rule for each in lint(code)] == ["missing-usage"]


def test_an_object_from_out_of_sight_may_be_one_that_the_file_of_its_use_creates():
    make = """VkImage {}(VkDevice d, int kinds) {{
        VkImageCreateInfo info = {{}};
        {}
        VkImage made; vkCreateImage(d, &info, nullptr, &made); return made; }}"""
    bits = ["SAMPLED", "STORAGE", "TRANSFER_SRC", "DEPTH_STENCIL_ATTACHMENT"]
    arms = (
        f"if (kinds & {1 << n}) info.usage |= VK_IMAGE_USAGE_{b}_BIT;" for n, b in enumerate(bits)
    )
    own = make.format("make_own", "info.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;")
    use = """VkImage find(int id);
        void draw(VkCommandBuffer c, int id, VkImageSubresourceRange range) {
            VkImageMemoryBarrier b = {.newLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
                                      .image = find(id), .subresourceRange = range};
            vkCmdPipelineBarrier(c, 1, 1, 0, 0, nullptr, 0, nullptr, 1, &b); }"""
    general = make.format("make_any", "".join(arms))

    def found(others):
        return len(lint(general, "make.cpp", others, rules=["missing-usage"]))

    assert found({"use.cpp": use, "own.cpp": own}) == 1
    assert found({"use.cpp": own + use}) == 0
