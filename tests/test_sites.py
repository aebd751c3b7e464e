"""Each snippet has one slot for image usage, at `@`.

Completion must offer that family there, the right bit must be clean, and a wrong one must be found.
"""

import pytest
from support import completions, lint

RIGHT, WRONG = "VK_IMAGE_USAGE_SAMPLED_BIT", "VK_QUEUE_PROTECTED_BIT"
PRELUDE = """\
typedef VkImageUsageFlags U;
struct Desc { int width; U usage; };
void take(int a, VkImageUsageFlags usage);
"""

IN_C_AND_CPP = [
    "VkImageUsageFlags u = @;",
    "static const U u = @;",
    "void f() { U u = 0, v = @; }",
    "void f(U u) { u |= @; }",
    "void f(U u, int i) { u |= @ << i; }",
    "#define NAME(b) case b: return #b;\nconst char *f(U u) {\n  switch (u) {\n    NAME(@)\n    default: return 0;\n  }\n}",
    "void f(U u) { u &= ~@; }",
    "void f(U u) { u &= ~(VK_IMAGE_USAGE_STORAGE_BIT | @); }",
    "void f(U *u) { *u = @; }",
    "void f(VkImageCreateInfo *i) { i[2].usage = @; }",
    "struct A { struct Desc d[2]; }; void f(struct A *a) { a->d[1].usage = @; }",
    "void f() { VkImageViewUsageCreateInfo i = {.usage = @}; }",
    "void f() { VkImageViewUsageCreateInfo i = {0, NULL, @}; }",
    "struct Desc table[] = {{1, 0}, {2, @}};",
    "struct Desc table[] = {1, 0, 2, @};",
    "struct Desc table[] = {[KIND] = {.width = 1, @}};",
    "struct A { int x; struct Desc d; } a = {1, 2, @};",
    "struct A { struct Desc d; } a = {.d.usage = @};",
    'static const struct { const char *name; U u; } t[] = {{"a", @}};',
    "typedef struct { union { U u; int i; }; } T; void f(T t) { t.u = @; }",
    "void f() { struct { int a; U u; } rows[] = {{1, @}}; }",
    "void f() { typedef U Mine; Mine m = @; }",
    "void g(struct Desc *); void f() { g(&(struct Desc){1, @}); }",
    "void f() { take(1, @); }",
    "void f(int c) { take(1, c ? @ : 0); }",
    "void f(int c) { take(1, c ? 0 : (c > 1 ? 0 : @)); }",
    "void f() { take(1, (uint32_t)@); }",
    "U f() { return @; }",
    "U f(int a) { if (a) { for (;;) { return @; } } }",
    "int f(U u) { return u & @; }",
    "int f(U u) { return @ & u; }",
    "int f(U u) { return (u) & @; }",
    "int f(U u) { return (u & VK_IMAGE_USAGE_STORAGE_BIT) != @; }",
    "void f(U u) { while (u == @) {} }",
    "void f(U u) { switch (u) { case @: break; } }",
    "void f(int i) { switch (i) { case VK_IMAGE_USAGE_STORAGE_BIT: case VK_IMAGE_USAGE_TRANSFER_DST_BIT: case @: break; } }",
    "uint32_t u = VK_IMAGE_USAGE_STORAGE_BIT | @;",
    "unsigned all[] = {VK_IMAGE_USAGE_STORAGE_BIT, VK_IMAGE_USAGE_TRANSFER_DST_BIT, @};",
    "void f() { VkFlags u = @; take(1, u); }",
    "void g(int a, VkFlags u) { take(a, u); }\nvoid h(VkFlags u) { g(0, u); }\nvoid f() { h(@); }",
    "#define ZEROED(t, n, c) t n[c]; memset(n, 0, sizeof n)\nvoid f() { ZEROED (struct Desc, d, 2); d[1].usage = @; }",
    "VK_DEFINE_HANDLE(Thing)\nstruct Thing_T { U u; };\nvoid f(Thing t) { t->u = @; }",
    "#define MINE (VK_IMAGE_USAGE_STORAGE_BIT | \\\n @)",
    "void f() { vkGetPhysicalDeviceImageFormatProperties(a, b, c, d, @, 0, p); }",
    "void f() { table->GetPhysicalDeviceImageFormatProperties(a, b, c, d, @, 0, p); }",
    "void f() { dev.fn.vkGetPhysicalDeviceImageFormatProperties(a, b, c, d, @, 0, p); }",
    "void f(PFN_vkGetPhysicalDeviceImageFormatProperties get) { (*get)(a, b, c, d, @, 0, p); }",
    "void f() { UNSEEN(GetPhysicalDeviceImageFormatProperties)(a, b, c, d, @, 0, p); }",
    "void f() { UNSEEN(t, vkGetPhysicalDeviceImageFormatProperties, a, b, c, d, @, 0, p); }",
    "#define CALL(f, ...) table->f(gpu, __VA_ARGS__)\nvoid f() { CALL(GetPhysicalDeviceImageFormatProperties, b, c, d, @, 0, p); }",
    "#define TAKE(u) do { take(0, u); } while (0)\nvoid f() { TAKE(@); }",
    "#define HAS(f, b) ((f) & (b))\nint f(U u) { return HAS(u, @); }",
    "#define IF(c, b) ((c) ? (b) : 0)\nvoid f(U u) { u |= IF(1, @); }",
    "#define ROW(w, u) {w, u}\nstruct Desc t[] = {ROW(1, @)};",
    "#define ROW(k, u) [k] = {.usage = u}\nstruct Desc t[] = {ROW(1, @)};",
    "#define GET(t, n) struct t *n = get()\nvoid f() { GET(Desc, d); d->usage = @; }",
    "#define each(t, n) for (t *n = a; n; n++)\nvoid f() {\n  each(struct Desc, d) {\n    d->usage = @;\n  }\n}",
    "void GEN(make)(U u);\nvoid f() { GEN(make)(@); }",
    "void f(U u) { ASSERT_EQ(u, @); }",
    "struct Ops { void (*make)(int, U); }; void f(struct Ops *o) { o->make(1, @); }",
    "VKAPI_ATTR void VKAPI_CALL g(UNUSED U u, const int *NOT_NULL p);\nvoid f() { g(@, 0); }",
    "MY_API(1) static inline RESULT MY_CALL f(U u) MY_NOTHROW { return u & @; }",
    "DECLARE(a, b)\nstruct B { U u; };\nvoid f(struct B b) { b.u = @; }",
    "void f() {\n#ifdef A\n  take(1, 0);\n#else\n  take(1, @);\n#endif\n}",
    "void f() {\n  take(\n#ifdef A\n 1,\n#else\n 2,\n#endif\n @);\n}",
    "void f(U u) {\n#if A\n  if (a) {\n#else\n  if (b) {\n#endif\n    u = @;\n  }\n}",
    "void f(U u) { { VkQueueFlags u = 0; } u = @; }",
    "void f(VkQueueFlags u) { for (U u = 0;;) u = @; }",
    "int f(U u) { return (uint32_t)u & @; }",
    "int f(U u) { return (uint64_t)(u) == @; }",
    "int has(unsigned all, unsigned some) { return (all & some) == some; }\nint f(U u) { return has(u, @); }",
    "int has(int a, int b) { return a & b; }\nint f(U u, int i) { return has(u, @ << i); }",
    "int has(int a, int b) { return a & b; }\nstruct K { uint8_t u; };\nvoid g(struct K k, VkImageCreateInfo i) { k.u = i.usage; has(k.u, @); }",
    "unsigned t[] = {[A] = VK_IMAGE_USAGE_STORAGE_BIT, [B] = VK_IMAGE_USAGE_TRANSFER_DST_BIT, [C] = @};",
    "#define ROW(w) {w, @}\nstruct Desc t[] = {ROW(1), ROW(2)};",
    "#define row(k, w) [k] = {.width = w, .usage = @}\n#define one(k) row(k, 1)\nstruct Desc t[] = {one(A), one(B)};",
    "#define REST .usage = @\nvoid f() { struct Desc d = {.width = 1, REST}; }",
    "#define LOG(n, ...) log_##n(#n, take(1, @), ## __VA_ARGS__)",
    "void on(VkFlags *all, VkFlags some) { *all |= some; }\nvoid f(U u) { on(&u, @); }",
    "void g(int a, uint32_t u) { take(a, u); }\nvoid h(unsigned u) { g(0, u); }\nvoid f() { h(@); }",
    "void g(int u) { if (u & VK_IMAGE_USAGE_STORAGE_BIT) a(); if (u & VK_IMAGE_USAGE_TRANSFER_DST_BIT) b(); }\nvoid f() { g(@); }",
    "struct A { uint32_t u; }; void g(struct A a) { take(1, a.u); }\nvoid f(struct A a) { a.u = @; }",
    "struct A { uint32_t u; }; void g(struct A a) { take(1, a.u); }\nint f(struct A a) { return a.u & @; }",
    "struct A { int n; VkFlags u; }; void g(struct A a) { take(1, a.u); }\nstruct A a = {1, @};",
    "static const unsigned wanted = @;\nvoid f() { take(1, wanted); }",
    "uint32_t g() { return @; }\nvoid f() { take(1, g()); }",
    "uint32_t g(U u) { return u | VK_IMAGE_USAGE_STORAGE_BIT; }\nint f() { return g(0) & @; }",
    "struct R { int n; unsigned b; } t[] = {{1, VK_IMAGE_USAGE_STORAGE_BIT}, {2, VK_IMAGE_USAGE_TRANSFER_SRC_BIT}, {3, VK_IMAGE_USAGE_TRANSFER_DST_BIT}, {4, @}};",
    "void g(VkQueueFlags q) {\n#define ADD(b) q |= b\n#undef ADD\n}\nvoid f(U u) {\n#define ADD(b) u |= b\n  ADD(@);\n#undef ADD\n}",
    "void f(U u) { id x = [[Thing alloc] initWith: 1 named: n[0]]; [x set: take(1, @)]; }",
]
IN_CPP = [
    "U u{@};",
    "void f() { U u(@); }",
    "void f() { auto u = VK_IMAGE_USAGE_STORAGE_BIT; if (u == @) {} }",
    "void f(Desc d) { auto &r = d; r.usage = @; }",
    "void f() { Desc d{.usage{@}}; }",
    "void g(Desc); void f() { g({1, @}); }",
    "Desc f() { return {1, @}; }",
    "void f() { auto d = new Desc{1, @}; }",
    "void g(int a, U u = @);",
    "void g(Desc d = {1, @}) {}",
    "void g(U u, int n = 0, Desc d = {}); void f() { g(@); }",
    "void g(U); void g(Desc &, int); void f() { g(@); }",
    "void g(VkImage, U); void g(VkBuffer, VkBufferUsageFlags); void f(VkImage i) { g(i, @); }",
    "struct A { U u = @; };",
    "struct A { U u; A() : u(@) {} };",
    "struct A { A(U); }; struct B : A { B(); }; B::B() : A{@} {}",
    "struct A { A(int, U); }; void f(int n) { A a(n, @); }",
    "struct A { A(U); }; struct B : A { using A::A; }; B b{@};",
    "struct A { A(U); }; auto a = std::make_unique<A>(@);",
    "class API A { protected: U u; }; class B final : public A { void f(); }; void B::f() { u = @; }",
    "struct A { void f() { this->u = @; } U u; };",
    "struct A : VkImageCreateInfo { void f() { usage = @; } };",
    "namespace a::b { void g(U); } namespace c = a::b; void f() { c::g(@); }",
    "namespace a { struct B { void f(); U u; }; } using namespace a; void B::f() { u = @; }",
    "namespace a { void g(U); } void g(VkQueueFlags); namespace a { void f() { g(@); } }",
    "namespace a { void g(U); } using a::g; void f() { g(@); }",
    "struct B { B &w(int); B &u(U); }; void f() { B().w(1).u(@); }",
    "struct A { static void g(U); }; void f() { A::g(@); }",
    "void f(std::unique_ptr<Desc> p) { p->usage = @; }",
    "void f(std::optional<U> o) { o = @; }",
    "void f(std::optional<Desc> o) { o.value().usage = @; }",
    "template <class T> struct Rc { T *operator->() const; }; void f(Rc<Desc> p) { p->usage = @; }",
    "void f(std::vector<Desc> v) { for (auto &d : v) d.usage = @; }",
    "void f(std::vector<U> v) { v.push_back(@); }",
    "void f(std::vector<Desc> v) { v.push_back({1, @}); }",
    "void f(std::vector<Desc> v) { v.emplace_back().usage = @; }",
    "void f(int n) { std::vector<Desc> v(n); v.at(0).usage = @; }",
    "std::vector<Desc> v = {{1, @}};",
    "std::array<Desc, 2> a = {{{1, 0}, {1, @}}};",
    "std::array<U, 2> a = {0, @};",
    "std::map<U, int> m{{@, 1}};",
    "void f(std::map<U, int> m) { m[@] = 1; }",
    "void f(std::map<int, Desc> m) { for (auto &[k, d] : m) d.usage = @; }",
    "void f(std::map<int, U> m) { m.find(1)->second = @; }",
    "struct A { A(int, U); }; template <class T> struct V { template <class... X> void emplace_back(X... x); T &operator[](int); }; void f(V<A> v) { v.emplace_back(1, @); }",
    "void f() { auto g = [](int, U u) {}; g(1, @); }",
    "void f() { auto g = []() -> U { return @; }; }",
    "void f(std::function<void(U)> g) { g(@); }",
    "template <VkImageUsageFlagBits B> void g(); void f() { g<@>(); }",
    "template <VkImageUsageFlagBits B> bool g() { return B == @; }",
    "template <class T> bool has(T a, T b); bool f(U u) { return has(u, @); }",
    "template <class T> T *get(); void f() { get<Desc>()->usage = @; }",
    "template <bool C> struct A { using T = typename std::conditional<C, vk::ImageUsageFlags, U>::type; void g(T); }; void f(A<true> a) { a.g(@); }",
    "enum Mine : VkImageUsageFlags { ONE = @ };",
    "void f() { for (U u : {0, @}) {} }",
    "typedef enum : VkImageUsageFlags { ONE = @ } Mine;",
    'void f() { g(R"x(a, "b")x", u8R"(c)", take(1, @)); }',
    "bool f(U u) { return static_cast<uint32_t>(u) & @; }",
    "template <class A, class B> bool has(A a, B b) { return (a & b) != 0; } bool f(U u) { return has(u, @); }",
    "template <class A, class B> void off(A &a, B b) { a = (A)(a & ~(A)b); } void f(U u) { off(u, @); }",
    "bool has(auto a, auto b) { return a & b; } bool no(auto b, auto a) { return !has(a, b); } bool f(U u) { return no(@, u); }",
    "struct A { A(int, U); template <class... X> static A *make(X &&...x) { return new A(1, std::forward<X>(x)...); } }; auto a = A::make(@);",
    "struct A { A(U); }; template <class T, class... X> auto make(int n, X... x) { return std::make_shared<T>(x...); } auto a = make<A>(1, @);",
    "struct A { A(U); }; template <class T> struct P { template <class... X> T *get(X... x) { return new (at) T(x...); } }; void f(P<A> p) { p.get(@); }",
    "template <class... X> void g(X... x) { take(x...); } void f() { g(1, @); }",
    "template <class T> struct A { A(T, U); }; struct B : A<int> { using A<int>::A; }; struct C : B { using B::B; }; C c(1, @);",
    "namespace n { struct A { A(U); }; } struct B : n::A { using Base = n::A; using Base::A; }; auto b = new B(@);",
    "struct A { A(U); }; template <class P> struct B : P { using P::P; }; B<A> b(@);",
    "struct A { A(U); }; struct B : A { using Base = A; using Base::Base; }; auto b = std::make_unique<B>(@);",
    "struct B : vk::ImageViewUsageCreateInfo { using ImageViewUsageCreateInfo::ImageViewUsageCreateInfo; }; void f() { B b(@); }",
    "template <class T> struct V : std::vector<T> { using std::vector<T>::vector; }; V<Desc> v = {{1, 0}, {1, @}};",
    "template <class T> struct V { void add(const T &); }; template <class T> struct V<T *> { void add(T *); }; void f(V<Desc> v) { v.add({1, @}); }",
    "template <class T> struct V { T &at(int); }; template <class T> struct V<T *> { T *at(int); }; void f(V<Desc *> v) { v.at(0)->usage = @; }",
    "template <class T> struct V { auto begin(); T &operator[](int); }; void f(V<Desc> v) { for (auto &d : v) d.usage = @; }",
    "struct A { unsigned u; A(unsigned b) : u(b) {} void g() { take(1, u); } }; A a(@);",
    "namespace n { struct A { void g(int u); }; void A::g(int u) { take(1, u); } } void f(n::A a) { a.g(@); }",
]


def cases():
    yield from (pytest.param(code, "main.c", id=f"c: {code}") for code in IN_C_AND_CPP)
    yield from (pytest.param(code, "main.cpp", id=code) for code in IN_C_AND_CPP + IN_CPP)


@pytest.mark.parametrize(("code", "name"), list(cases()))
def test_the_slot_is_known(code, name):
    code = PRELUDE + code + "\n"
    found = completions(code.replace("@", "VK_$"), name)
    assert found and found.family.name == "VkImageUsageFlags"
    assert lint(code.replace("@", RIGHT), name) == []
    (finding,) = lint(wrong := code.replace("@", WRONG), name)
    assert (finding.rule, wrong[slice(*finding.span)]) == ("wrong-family", WRONG)


@pytest.mark.parametrize(
    "code",
    [
        "void f() { unknown(@); }",
        "void f(Unknown u) { u.usage = @; }",
        "struct A { uint32_t usage; }; void f(A a) { a.usage = @; }",
        "void g(U); void g(VkAccessFlags); void f() { g(@); }",
        "void f() { take(1, @, 3); }",
        "void f() { thing.CmdSetEvent(@); }",
        "U u; void f(int u) { u = @; }",
        "template <class U> void f(U u) { u = @; }",
        "#define BOTH 1, 0\nstruct T { int a; U u; VkQueueFlags q; } t = {BOTH, @};",
        "struct T {\n  HEADER\n  U u;\n  VkQueueFlags q; } t = {0, @};",
        "struct T { COMMON(x); U u; } t = {@};",
        "void f() { VkFlags x = VK_IMAGE_USAGE_STORAGE_BIT; take(1, x); x = @; other(x); }",
        "void g(VkFlags x, VkAccessFlags a) { take(1, x); a = x; } void f() { g(@, 0); }",
        "void g(int u, int c) { VkAccessFlags a; if (c) take(1, u); else a = u; } void f() { g(@, 0); }",
        "void g(int u) { u = convert(u); take(1, u); } void f() { g(@); }",
        "void g(int u) { take(1, u >> 4); } void f() { g(@); }",
        "struct A { int u; }; void g(A a, VkAccessFlags b) { take(1, a.u); b = a.u; a.u = @; }",
        "template <class A, class B> void log(A a, B b) { out(a, b); } void f(U u) { log(u, @); }",
        "template <class A, class B> void map(A a, A b, B &c, B d) { if (a & b) c |= d; } void f(U u, int n) { map(u, u, n, @); }",
        "template <class... X> void g(X... x) { take(convert(x)...); } void f() { g(1, @); }",
        "#if A\n#define ADD(b) q |= b\n#else\n#define ADD(b) u |= b\n#endif\nvoid f(U u, int q) { ADD(@); }",
        "void f(U u) { take(1, @) oops ) ; }",
        "void f(U u) { Thing t(a $ b, u, @); }",
        "struct Q { int w; VkQueueFlags q; };\n#define ROW {1, @}\nDesc d[] = {ROW}; Q q[] = {ROW};",
        "#define TAKE(n) take(1, @ ## n)",
        "#if 0\nU u = @;\n#endif",
        "// U u = @;",
        'const char *s = R"(\nU u = @;\n)";',
        "U u = (U)@;",
        "U u = static_cast<VkImageUsageFlags>(@);",
        "static_assert(VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT == @);",
    ],
)
def test_an_unsure_analysis_says_nothing(code):
    assert lint(PRELUDE + code.replace("@", WRONG) + "\n") == []


def test_an_error_silences_only_its_own_statement():
    code = f"void f(U u) {{ a = $ 1; if (u) {{ u = {WRONG}; b = $ 2; }} }}"
    assert [each.rule for each in lint(PRELUDE + code)] == ["wrong-family"]


def test_cpp_is_never_read_as_c():
    code = f"void f(U u) {{ int new = 1, class = $; Shader s(*device, u, {RIGHT}); }}"
    assert lint(PRELUDE + code) == []


def test_the_flags_template_of_hpp_has_the_width_of_its_bits():
    code = "void f(vk::Flags<vk::AccessFlagBits2> a, vk::AccessFlags2 b) { a = b; a = %s; }"
    assert lint(code % "{}") == []
    assert [each.rule for each in lint(code % WRONG)] == ["wrong-family"]


@pytest.mark.parametrize(
    ("code", "count"),
    [
        ("return r.memoryTypeBits & @;", 1),
        ("return (r.memoryTypeBits & (@ | VK_MEMORY_PROPERTY_HOST_CACHED_BIT)) != 0;", 1),
        ("r.memoryTypeBits &= ~@;", 1),
        ("VkMemoryAllocateInfo a = {.memoryTypeIndex = @};", 1),
        ("return (r.memoryTypeBits & (1 << i)) && (t.propertyFlags & @);", 0),
        ("return r.memoryTypeBits & types_with(@);", 0),
        ("return r.memoryTypeBits & (t.propertyFlags & @ ? 1 : 0);", 0),
    ],
)
def test_memory_types_are_no_flags(code, count):
    code = f"int f(VkMemoryRequirements r, VkMemoryType t) {{ {code} }}"
    found = lint(code.replace("@", "VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT"))
    assert [each.rule for each in found] == ["wrong-family"] * count


def test_a_member_of_a_template_parameter_is_a_known_gap():
    assert lint(f"template <class T> void f(T t) {{ t.usage = {WRONG}; }}") == []


class TestOtherFiles:
    CALL = f"void f() {{ make({WRONG}); }}"
    IMAGE, QUEUE = "void make(VkImageUsageFlags);", "void make(VkQueueFlags);"

    def rules(self, head, others):
        return [each.rule for each in lint(head + self.CALL, "src/main.cpp", others)]

    def test_an_included_declaration_wins(self):
        others = {"include/lib/image.h": self.IMAGE, "src/queue.h": self.QUEUE}
        assert self.rules("#include <lib/image.h>\n", others) == ["wrong-family"]
        assert self.rules('#include "queue.h"\n', others) == []

    def test_one_that_is_not_included_counts_unless_others_disagree(self):
        assert self.rules("", {"a.cpp": self.IMAGE}) == ["wrong-family"]
        assert self.rules("", {"a.h": self.IMAGE, "b.h": "void make(VkAccessFlags);"}) == []

    def test_a_definition_elsewhere_tells_what_bare_flags_are(self):
        definition = "void make(VkFlags u) { VkImageCreateInfo i = get(); i.usage = u; }"
        assert self.rules("void make(VkFlags);", {"a.cpp": definition}) == ["wrong-family"]

    def test_a_plain_member_is_known_by_its_uses_beside_its_header(self):
        others = {
            "a.h": "struct A { unsigned u; void g(); };",
            "a.cpp": '#include "a.h"\nvoid A::g() { VkImageCreateInfo i = get(); i.usage = u; }',
        }
        (found,) = lint(f'#include "a.h"\nvoid f(A a) {{ a.u = {WRONG}; }}', others=others)
        assert found.message.endswith("this integer is used as VkImageUsageFlags elsewhere")

    def test_another_file_keeps_its_statics(self):
        assert self.rules("", {"a.cpp": "static " + self.IMAGE}) == []

    def test_a_header_without_vulkan_can_hide_a_far_declaration(self):
        assert (
            self.rules('#include "a.h"\n', {"src/a.h": "void make(int);", "b.h": self.IMAGE}) == []
        )

    def test_the_nearest_header_of_a_name_is_meant(self):
        others = {"src/x/util.h": self.IMAGE, "other/util.h": self.QUEUE}
        assert self.rules('#include "util.h"\n', others) == ["wrong-family"]

    def test_vma_is_a_header_like_any_other(self):
        header = """typedef struct VmaAllocationCreateInfo {
            VmaMemoryUsage usage; VkMemoryPropertyFlags requiredFlags; VmaPool VMA_NULLABLE pool;
        } VmaAllocationCreateInfo;"""
        code = f'#include "vma.h"\nvoid f() {{ VmaAllocationCreateInfo i = {{}}; i.requiredFlags = {WRONG}; }}'
        assert [each.rule for each in lint(code, others={"vma.h": header})] == ["wrong-family"]
