"""Generates small C programs that pass masks around, for the test of the engine's soundness."""

import random

BITS = {
    "VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT": 1,
    "VK_PIPELINE_STAGE_DRAW_INDIRECT_BIT": 2,
    "VK_PIPELINE_STAGE_VERTEX_INPUT_BIT": 4,
    "VK_PIPELINE_STAGE_VERTEX_SHADER_BIT": 8,
}
MASK = "VkPipelineStageFlags"
HELPERS = 4


class Program:
    """Each statement has a line of its own. `@` stands for the prefix of its global names.

    `<<<` and `>>>` enclose a call, so that the compiled program can keep track of its callers.
    """

    def __init__(self, seed):
        self.dice = random.Random(seed)
        self.lines = [
            f"typedef struct {{ {MASK} x, y; }} @Pair;",
            f"typedef struct {{ {MASK} a, list[3]; int n; @Pair in; }} @Box;",
            f"static {MASK} @kept = {self.bit()};",
            "static @Box @shared;",
            "#define @ADD(to, bit) do { (to) |= (bit); } while (0)",
            f"static const {MASK} @table[3] = {{{self.bit()}, {self.bit()}, 0}};",
        ]
        self.helpers = []
        self.names = 0
        for number in range(HELPERS):
            self.function(f"@helper{number}", self.dice.choice(["value", "box", "out", "pair"]))
        self.function("@entry", "entry")

    def pick(self, *choices):
        return self.dice.choice(choices)

    def bit(self):
        return self.pick(*BITS)

    def function(self, name, kind):
        extra = {"box": ", @Box *p", "out": f", {MASK} *out", "pair": ", @Pair q"}.get(kind, "")
        first = "int k" if kind == "entry" else f"{MASK} m"
        self.result = "@Pair" if kind == "pair" else MASK
        self.lines.append(f"{self.result} {name}({first}, int c, int d{extra}) {{")
        self.lines += [
            f"{MASK} u = {self.bit()}, v = 0, w[3] = {{{self.bit()}}};",
            f"@Box b = {{.a = {self.bit()}, .in = {{{self.bit()}}}}}, e = {{0}};",
            f"{MASK} *r = &u;",
            "int n = 0;",
        ]
        self.masks = ["u", "v", "w[#]", "b.a", "b.list[#]", "b.in.x", "e.a", "e.in.y", "*r"]
        self.masks += ["@kept", "@shared.a", "@shared.list[#]"]
        self.masks += {
            "box": ["m", "p->a", "p->a", "p->in.x", "p->list[#]"],
            "out": ["m", "*out", "*out"],
            "pair": ["m", "q.x", "q.y"],
            "value": ["m", "m"],
        }.get(kind, [])
        self.integers = ["c", "d", "n", "b.n", *["k"] * (kind == "entry")]
        self.loops = 0
        self.block(0, self.dice.randint(4, 9))
        self.lines += ["done:", self.sink(), self.leave(), "}"]
        self.helpers.append((name, kind))

    def place(self):
        index = self.pick("0", "1", "2", f"(unsigned){self.pick(*self.integers)} % 3")
        counters = [each for each in self.integers if each[0] == "i"]
        return self.pick(*self.masks).replace("#", self.pick(index, *counters))

    def mask(self, depth=0):
        kind = self.dice.randrange(11 if depth < 2 else 6)
        if kind < 6:
            table = f"@table[(unsigned){self.pick(*self.integers)} % 3]"
            return self.pick(
                self.bit(), self.bit(), "0", self.place(), self.place(), self.place(), table
            )
        a, b = self.mask(depth + 1), self.mask(depth + 1)
        if kind < 9:
            return f"({a} {self.pick('|', '|', '&', '^', '& ~')} {b})"
        return f"({self.condition(depth + 1)} ? {a} : {b})"

    def condition(self, depth=0):
        kind, number = self.dice.randrange(9 if depth < 2 else 7), self.pick(*self.integers)
        if kind < 2:
            return self.pick(number, f"!{number}")
        if kind < 4:
            return (
                f"{number} {self.pick('==', '!=', '<', '>', '>=', '<=')} {self.pick(0, 1, 2, 'c')}"
            )
        if kind < 7:
            place, bit, two = self.place(), self.bit(), f"({self.bit()} | {self.bit()})"
            return self.pick(
                f"({place} & {bit})",
                f"!({place} & {two})",
                f"({place} & {two}) == {two}",
                f"{place} == {bit}",
                f"!{place}",
            )
        return f"({self.condition(depth + 1)} {self.pick('&&', '||')} {self.condition(depth + 1)})"

    def sink(self):
        return f"vkCmdPipelineBarrier(0, {self.place()}, {self.mask(1)}, 0, 0, 0, 0, 0, 0, 0);"

    def leave(self):
        return f"return {self.pick('b.in', 'q') if self.result != MASK else self.mask()};"

    def call(self):
        name, kind = self.pick(*self.helpers)
        extra = {
            "box": self.pick(", &b", ", &e", ", &@shared"),
            "out": f", &{self.place()}",
            "pair": self.pick(", b.in", ", e.in"),
        }.get(kind, "")
        numbers = (self.pick("0", "1", *self.integers) for _ in range(2))
        target = (
            self.pick("b.in", "e.in") if kind == "pair" else self.pick("u", "v", "b.a", "@kept")
        )
        return f"<<<{self.pick('', f'{target} = ')}{name}({self.mask()}, {', '.join(numbers)}{extra});>>>"

    def block(self, depth, count=None):
        for _ in range(count or self.dice.randint(1, 3)):
            self.statement(depth)

    def nested(self, head, depth, tail="}"):
        self.lines.append(head)
        self.block(depth + 1)
        self.lines.append(tail)

    def statement(self, depth):
        kind, add = self.dice.randrange(22 if depth < 3 else 15), self.lines.append
        if kind < 5:
            add(f"{self.place()} {self.pick('=', '=', '|=', '&= ~', '^=')} {self.mask()};")
        elif kind < 8:
            add(self.sink())
        elif kind < 11:
            add(self.call() if self.helpers else self.sink())
        elif kind < 14:
            add(
                self.pick(
                    *(
                        "e = b;",
                        "b = e;",
                        "b.in = e.in;",
                        "@shared = b;",
                        "e = @shared;",
                        "n++;",
                        "n = c;",
                    ),
                    *(
                        "b.n = d;",
                        "c = 1;",
                        f"n = {self.condition()};",
                        f"@ADD({self.place()}, {self.bit()});",
                    ),
                    *(f"r = &{self.place()};", f"r = {self.condition()} ? &v : &b.a;"),
                )
            )
        elif kind < 15:
            jumps = [self.leave(), "goto done;", *["break;", "continue;"] * 2 * bool(self.loops)]
            add(f"if ({self.condition()}) {self.pick(*jumps)}")
        elif kind < 18:
            self.nested(f"if ({self.condition()}) {{", depth)
            if self.dice.random() < 0.5:
                self.nested("else {", depth)
        elif kind < 19:
            add(f"switch ({self.pick(*self.integers)}) {{")
            for label in self.dice.sample(["case 0", "case 1", "case 2", "default"], 3):
                self.nested(f"{label}: {{", depth, self.pick("} break;", "} break;", "}"))
            add("}")
        else:
            self.loop(depth)

    def loop(self, depth):
        self.names += 1
        counter, bound = f"i{self.names}", self.pick("2", "3", "(d & 3)", "(d & 3)")
        self.loops += 1
        if self.dice.random() < 0.75:
            self.integers.append(counter)
            self.nested(f"for (int {counter} = 0; {counter} < {bound}; {counter}++) {{", depth)
            self.integers.remove(counter)
        else:
            self.lines.append(f"int {counter} = 0;")
            head, tail = self.pick(
                (f"while ({counter}++ < {bound}) {{", "}"),
                ("do {", f"}} while (++{counter} < {bound});"),
            )
            self.nested(head, depth, tail)
        self.loops -= 1

    def text(self, prefix, traced=False):
        before, after = ("{ enter(__LINE__); ", " depth--; }") if traced else ("", "")
        return (
            "\n".join(self.lines).replace("@", prefix).replace("<<<", before).replace(">>>", after)
            + "\n"
        )
