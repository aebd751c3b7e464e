"""Lowers statements and declarations."""

import re
from bisect import bisect_left
from collections.abc import Callable

from tree_sitter import Node

from vkflags_lsp.flow.lowering import code, constants
from vkflags_lsp.flow.lowering.branches import Part, by_branches, in_a_row
from vkflags_lsp.flow.lowering.code import NOTHING, Expression, Statement
from vkflags_lsp.flow.lowering.expressions import ExpressionLowering
from vkflags_lsp.flow.lowering.scope import File, Unsupported
from vkflags_lsp.flow.lowering.slicing import Gap
from vkflags_lsp.syntax import nodes, scanning
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.masking import words
from vkflags_lsp.syntax.nodes import field, text
from vkflags_lsp.syntax.parsing import first_child
from vkflags_lsp.types import symbols
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.model import Array, Class, Container, Type
from vkflags_lsp.types.resolver import trailing_return
from vkflags_lsp.types.symbols import Symbol

_RECORDS = ("struct_specifier", "class_specifier", "union_specifier")
_LABELS = ("identifier", "qualified_identifier")
_NEVER_RETURNS = re.compile(
    r"(?i)(?:^|_|::)(?:abort|exit|terminate|panic|longjmp)$|unreachable|fatal"
)
_ENDS_THE_RUN = re.compile(rb"(?i)noreturn|\bthrow\b|abort|exit|terminate|trap|longjmp|unreachable")
_FAILED = re.compile(rb"[^&|]*\([^|]*\)\s*[!=]=\s*(?:VK_SUCCESS|vk::Result::eSuccess)\s*\)")
_FALSE = re.compile(rb'\s*(?:(?:0|false|FALSE)\s*(?:&&.*)?|!\s*".*)', re.S)
_COUNTER = re.compile(
    rb"(\w+)\s*(?:\+\+|--|(?:[-+*/|&]|<<|>>)?=(?!=))|(?:\+\+|--)\s*(\w+)\s*(?:,|$)"
)
_CHANGED = (
    rb"\b%s\b(?:\s*(?:(?:\.|->)\w+|\[[^\]]*\]))*\s*(?:[-+|&^*/]?=(?!=)|<<=|\+\+|--|\()|\+\+%s\b"
)
_HOLDS_STATEMENTS = frozenset(
    f"{kind}_statement"
    for kind in ["compound", "if", "switch", "case", "while", "do", "for", "try", "labeled"]
) | {"for_range_loop"}


class StatementLowering(ExpressionLowering):
    def __init__(self, context: Context, file: File, watched: bool = False) -> None:
        super().__init__(context, file, watched)
        self.gaps: dict[int, Gap] = {}  # the statements that the slice leaves out, by node
        configuration = context.configuration
        # The `#if` branches that are off, those that are on, and the half-typed statements.
        self.hidden = sorted(context.from_file(configuration.hidden)) if configuration else []
        self.optional = sorted(context.from_file(configuration.optional)) if configuration else []
        self.cut_off: list[Span] = []

    def statement(self, node: Node | None) -> Statement:
        if node is None:
            return NOTHING
        self.statement_node = self.context, node
        if gap := self.gaps.get(node.id):
            return self._gap(gap)
        kind, depth = node.type, len(self.locals)
        try:
            if kind not in _HOLDS_STATEMENTS:
                if node.has_error or self._is_doubtful(node):
                    raise Unsupported
                if self._hides(node):
                    return self._in_some_builds(node)
            elif node.has_error and any(_is_broken(child) for child in node.children):
                raise Unsupported
            handler = _HANDLERS.get(kind)
            if handler is None:
                raise Unsupported
            return handler(self, node)
        except Unsupported:
            del self.locals[depth:]
            return self._given_up(node)

    def _gap(self, gap: Gap) -> Statement:
        slots = frozenset(slot for slot in map(self.local, gap.changed) if isinstance(slot, int))
        for symbol in gap.declared:
            is_plain = symbol.type_node is not None and symbol.type_node.type == "primitive_type"
            of = self.type(symbol.type_node) if is_plain and not symbol.declarator.layers else None
            for name in scanning.words(symbol.name):
                self.locals[-1][name] = code.Unknown((), of)
        return code.Gap(slots, gap.writes, self.at) if slots or gap.writes else NOTHING

    def _in_some_builds(self, node: Node) -> Statement:
        """With an `#if` inside, a statement is as written in some builds, and opaque in others."""
        if node.type not in ("expression_statement", "return_statement"):
            raise Unsupported
        return code.If(code.Unknown(), _HANDLERS[node.type](self, node), self._given_up(node))

    def _is_doubtful(self, node: Node) -> bool:
        start, end = node.byte_range
        return not self.context.origin and any(a < end and start < b for a, b in self.cut_off)

    def _given_up(self, node: Node) -> Statement:
        hidden = b" ".join(self._hidden_code(node.start_byte, node.end_byte))
        declared = symbols.declared_by(node) if node.type == "declaration" else []
        opaque = self.opaque(self.source(node) + b" " + hidden)
        fresh = [code.Declare(self.variable(each), code.Unknown()) for each in declared]
        return code.Block((code.Evaluate(opaque), *fresh))

    def _hides(self, node: Node) -> bool:
        return bool(self.hidden and self._hidden_code(node.start_byte, node.end_byte))

    def _hidden_code(self, start: int, end: int) -> list[bytes]:
        return [written for _, written in self._hidden_branches(start, end)]

    def _hidden_branches(self, start: int, end: int) -> list[tuple[Span, bytes]]:
        context = self.context
        if context.origin or context.configuration is None:
            return []
        spans = self.hidden[
            bisect_left(self.hidden, (start, 0)) : bisect_left(self.hidden, (end, 0))
        ]
        whole = context.configuration.all_branches
        found = ((span, whole[slice(*context.file_range(*span) or (0, 0))]) for span in spans)
        return [each for each in found if each[1].strip()]

    def _rival(self, hidden: Span) -> Span | None:
        context = self.context
        rivals = context.configuration.rivals if context.configuration else {}
        found = rivals.get(context.file_range(*hidden) or (0, 0))
        return next(iter(context.from_file([found])), None) if found else None

    def sequence(self, children: list[Node], start: int, end: int) -> Statement:
        branches = [] if self.context.origin else [s for s in self.optional if s[0] >= start]
        if not branches and not self.hidden:
            return in_a_row(list(map(self.statement, children)))
        parts = []
        for child in (*children, None):
            for span, each in self._hidden_branches(start, child.start_byte if child else end):
                hidden = code.Evaluate(self.opaque(each, seen_elsewhere=True))
                parts.append(Part(span[0], code.If(code.Unknown(), hidden), self._rival(span)))
            if child is not None:
                parts.append(Part(child.start_byte, self.statement(child)))
                start = child.end_byte
        return by_branches(parts, branches)

    def _compound(self, node: Node) -> Statement:
        with self.block():
            lowered = self.sequence(node.named_children, node.start_byte, node.end_byte)
        listed = lowered.statements if type(lowered) is code.Block else (lowered,)
        declared = (each.variable for each in listed if type(each) is code.Declare)
        destroys = not self.context.is_c and any(
            not each.reference and (each.type is None or type(each.type) in (Class, Container))
            for each in declared
        )
        return code.Scope(lowered) if destroys else lowered

    def _expression_statement(self, node: Node) -> Statement:
        inner = first_child(node)
        if inner is None:
            return NOTHING
        callee = field(inner, "function") if inner.type == "call_expression" else None
        if callee is not None and self._stops(inner, callee):
            return code.Leave(
                "stop", self.expression(inner) if callee.type != "identifier" else None
            )
        is_bare = inner.type == "identifier" and self.local(text(inner)) is None
        is_macro = is_bare or (callee is not None and self._may_be_macro(inner))
        if (
            is_macro
            and not self.is_assertion(inner)
            and not self.registry.command(text(callee or inner))
        ):
            if self.context.macro(inner) and (expansion := self.context.expand(inner, True)):
                body = expansion.fragment.node and field(expansion.fragment.node, "body")
                if body is None or body.has_error:
                    return self._unexpanded(inner)
                with self.inside(expansion, inner):
                    return self.sequence(body.named_children, body.start_byte, body.end_byte)
            if callee is None:  # An unknown macro may name any variable.
                names = " ".join(name for scope in self.locals for name in scope)
                return code.Evaluate(self.opaque(names.encode(), seen_elsewhere=True))
        lowered = self.expression(inner)
        if type(lowered) is code.Invoke:
            lowered.discarded = True
        return code.Evaluate(lowered)

    def _unexpanded(self, use: Node) -> Statement:
        """A macro whose body does not parse still evaluates its arguments, as a rule."""
        calls = [each for each in nodes.arguments(use) if each.type == "call_expression"]
        if not calls:
            raise Unsupported
        rest = self.source(use)
        for each in calls:
            rest = rest.replace(self.source(each), b"")
        lowered = (*map(self.expression, calls), self.opaque(rest, exits=False))
        return code.Evaluate(code.Unknown(lowered))

    def _stops(self, call: Node, callee: Node) -> bool:
        given = nodes.arguments(call)
        if self.is_assertion(call):
            compares = re.search(r"(?i)_(?:false|eq|ne|[lg][te])", text(callee))
            return bool(given and not compares and _FALSE.fullmatch(self.source(given[0])))
        name = text(callee)
        is_plain = callee.type in ("identifier", "qualified_identifier")
        if not is_plain or not _NEVER_RETURNS.search(name) or re.search(r"(?i)if|check|non", name):
            return False
        if declared := self.functions(callee):  # The name only says where to look.
            heads = (each.what.entry for each in declared if isinstance(each.what, Symbol))
            return any(e and b"noreturn" in e.text.lower() for e in heads) or all(
                _ENDS_THE_RUN.search(self.file.body_text(each)) for each in declared
            )
        bodies = (each.body for each in self.resolver.names.macros(name))
        return not any(b"if" in words(body) for body in bodies)

    def variable(self, symbol: Symbol, of: Type | None = None) -> code.Variable:
        if of is None and not symbol.is_deduced:
            base, scope = self.written_type(symbol.type_node), self.context.scope
            of = self.resolver.derived(base, symbol.declarator, symbol.node, scope)
        if (
            isinstance(of, Array)
            and not of.standard
            and of.size is None
            and symbol.declarator.layers
        ):
            size = field(symbol.declarator.layers[-1][1], "size")
            count = self.expression(size) if size else code.Const(constants.integer(0))
            of = of._replace(size=count.number.must) if isinstance(count, code.Const) else of
        spot = self.spot(symbol.declarator.name or symbol.node)
        const = not symbol.specifiers.isdisjoint(("const", "constexpr"))
        volatile = "volatile" in symbol.specifiers and not symbol.declarator.layers
        slot = self.declare(symbol.name, of, volatile)
        return code.Variable(
            slot, symbol.name, of, spot, symbol.is_reference, const, symbol.is_deduced
        )

    def _declaration(self, node: Node) -> Statement:
        written = node if node.type in _RECORDS else field(node, "type")
        record = self.context.bind_record(written) if written and written.type in _RECORDS else None
        lowered = []
        for symbol in symbols.declared_by(node):
            scope = self.context.scope
            of = record and self.resolver.derived(record, symbol.declarator, symbol.node, scope)
            if symbol.kind in (symbols.ALIAS, symbols.ENUM):
                self.context.bind(symbol.name, of or self.resolver.symbol_type(symbol, scope))
            elif symbol.kind == symbols.ENUMERATOR:
                self._enumerator(symbol)
            elif symbol.kind == symbols.FUNCTION:
                lowered.append(self._construction(symbol))
            elif symbol.kind == symbols.VARIABLE and "extern" not in symbol.specifiers:
                lowered.append(self.declared(symbol, of))
        return lowered[0] if len(lowered) == 1 else code.Block(tuple(lowered))

    def _enumerator(self, symbol: Symbol) -> None:
        last, steps = symbol.counted
        first = self.expression(last) if last else code.Const(constants.integer(0))
        if isinstance(first, code.Const):
            self.locals[-1][symbol.name] = code.Const(constants.integer(first.number.must + steps))

    def _construction(self, symbol: Symbol) -> Statement:
        """`T x(a, b);` parses as a prototype."""
        holder = field(symbol.declarator.layers[-1][1], "parameters")
        given = holder.named_children if holder else []
        if self.context.is_c or holder is None or not given:
            return NOTHING
        declarator = symbol.declarator._replace(layers=symbol.declarator.layers[:-1])
        plain = Symbol(symbols.VARIABLE, symbol.name, symbol.node, symbol.type_node, declarator)
        braces = self.reparsed(holder)
        variable = self.variable(plain)
        return code.Declare(variable, code.Make(variable.type, braces, False))

    def reparsed(self, holder: Node) -> code.Braces:
        """Reads a parameter list as the arguments that it really is."""
        inner = self.context.as_list(holder)
        if inner is None or inner.fragment.node is None:
            raise Unsupported
        with self.inside(inner, holder):
            return self.braces(inner.fragment.node)

    def declared(
        self, symbol: Symbol, of: Type | None = None, given: Expression | None = None
    ) -> Statement:
        written, name = symbol.declarator.value, symbol.declarator.name
        listed = written is not None and written.type == "argument_list"
        value = given or (
            written and (self.braces(written) if listed else self.expression(written))
        )
        if name is not None and name.type == "structured_binding_declarator":
            slots = tuple(self.declare(text(each)) for each in name.named_children)
            return code.Unpack(slots, value or code.Unknown(), symbol.is_reference)
        variable = self.variable(symbol, of)
        if isinstance(value, code.Braces) and not listed and variable.type is None:
            value = self.deduced(symbol.type_node, value) or value
        if isinstance(value, code.Braces) and (variable.reference or symbol.is_deduced):
            value = (
                value.items[0][1]
                if len(value.items) == 1 and (listed or not variable.type)
                else value
            )
        elif isinstance(value, code.Braces) and listed:
            value = code.Make(variable.type, value, False)
        if variable.type is None and not symbol.is_deduced and _is_zero(value):
            value = code.Unknown()  # It may be a pointer, which matters to overloads.
        static = "static" in symbol.specifiers
        if static and not variable.const:  # It keeps what an earlier call left in it.
            pattern = _CHANGED % ((re.escape(symbol.name.encode()),) * 2)
            if re.search(pattern, self.context.fragment.code[symbol.node.end_byte :]) or not value:
                return code.Declare(variable, code.Unknown((value,) if value else ()))
        return code.Declare(variable, value, static, self.spot(written) if written else None)

    def _condition(self, clause: Node | None) -> tuple[list[Statement], Expression]:
        if clause is not None and (clause.has_error or self._hides(clause)):
            return [self._given_up(clause)], code.Unknown()
        if clause is None or clause.type != "condition_clause":
            return [], self.expression(clause)
        first, value = field(clause, "initializer"), field(clause, "value")
        before = [self.statement(first_child(first))] if first else []
        if value is None or value.type != "declaration":
            return before, self.expression(value)
        return [*before, self.statement(value)], code.Local(self.slots - 1)

    def _if(self, node: Node) -> Statement:
        if call := self.context.fragment.block_macros.get(node.start_byte):
            return self._block_macro(node, call)
        then, clause = field(node, "consequence"), field(node, "alternative")
        otherwise = clause and first_child(clause)
        if then is None or (self.hidden and self._hides_between(node, [then, otherwise])):
            raise Unsupported
        with self.block():
            before, condition = self._condition(field(node, "condition"))
            with self.block():
                taken = self.statement(then)
            lowered = code.If(condition, taken, self.statement(otherwise) if otherwise else None)
        asked = self.source(field(node, "condition") or node)
        lowered.checks_result = bool(_FAILED.fullmatch(asked)) and b"Format" not in asked
        return code.Block((*before, lowered)) if before else lowered

    def _hides_between(self, node: Node, parts: list[Node | None]) -> bool:
        """Whether a hidden branch holds one of the statement's own parts."""
        start = (field(node, "condition") or node).end_byte
        for part in filter(None, parts):
            if self._hidden_code(start, part.start_byte):
                return True
            start = part.end_byte
        return False

    def _block_macro(self, node: Node, call: bytes) -> Statement:
        """`for_each(item, list) {`, which may declare or assign any name that it is given."""
        with self.block():
            given = re.findall(rb"[(,]\s*([a-z_]\w*)\s*(?=[,)])", call)
            names = (name for name in map(bytes.decode, given) if self.local(name) is None)
            spot = self.spot(node)
            fresh = [code.Variable(self.declare(name), name, None, spot) for name in names]
            head = code.Evaluate(self.opaque(call, seen_elsewhere=True, exits=False))
            declared = (code.Declare(each, code.Unknown()) for each in fresh)
            body = self.statement(field(node, "consequence"))
            return code.Loop(code.Unknown(), None, code.Block((*declared, head, body)))

    def _switch(self, node: Node) -> Statement:
        body = field(node, "body") or node
        cases, arms = body.named_children, []
        if any(each.type != "case_statement" for each in cases) or self._hides_a_case(body):
            raise Unsupported
        with self.block():
            before, subject = self._condition(field(node, "condition"))
            ends = [*(each.start_byte for each in cases[1:]), body.end_byte]
            for case, end in zip(cases, ends, strict=False):
                label = field(case, "value")
                inner = [each for each in case.named_children if each != label]
                if any(map(_is_broken, case.children)) or any(map(self._has_a_case, inner)):
                    raise Unsupported
                lowered = self.expression(label) if label else None
                if label and type(lowered) is code.Unknown and label.type in _LABELS:
                    lowered = code.Undeclared(text(label))
                arms.append((lowered, self.sequence(inner, case.start_byte, end)))
        return code.Block((*before, code.Switch(subject, tuple(arms))))

    def _hides_a_case(self, body: Node) -> bool:
        first = first_child(body)
        return bool(first and self._hidden_code(body.start_byte, first.start_byte))

    def _has_a_case(self, statement: Node) -> bool:
        """A label within a block, or one that a macro makes."""
        if statement.type == "compound_statement":
            return any(each.type == "case_statement" for each in statement.named_children)
        inner = first_child(statement) if statement.type == "expression_statement" else None
        if inner is None or not self._may_be_macro(inner):
            return False
        macros = self.resolver.names.macros(text(field(inner, "function") or inner))
        return any(b"case" in words(each.body) for each in macros)

    def _loop(self, node: Node) -> Statement:
        clause, update, body = field(node, "condition"), field(node, "update"), field(node, "body")
        if self.hidden and body and self._hidden_code(node.start_byte, body.start_byte):
            raise Unsupported
        with self.block():
            first = field(node, "initializer")
            before = []
            if first is not None:
                declares = first.type == "declaration"
                before = [
                    self.statement(first) if declares else code.Evaluate(self.expression(first))
                ]
            declared, condition = self._condition(clause)
            step = self.expression(update) if update else None
            names = _COUNTER.findall(self.source(update)) if update else []
            slots = (self.local((a or b).decode()) for a, b in names)
            counters = tuple(slot for slot in slots if isinstance(slot, int))
            lowered = self.statement(body)
        if declared:
            test = code.If(condition, NOTHING, code.Leave("break"))
            return code.Loop(None, None, code.Block((*declared, test, lowered)))
        tests_first = node.type != "do_statement"
        loop = code.Loop(condition if clause else None, step, lowered, tests_first, counters)
        return code.Block((*before, loop))

    def _range_for(self, node: Node) -> Statement:
        with self.block():
            first = field(node, "initializer")
            before = self.statement(first and first_child(first))
            over, element = self.expression(field(node, "right")), self.declare("")
            declared = (
                self.declared(s, given=code.Local(element)) for s in symbols.declared_by(node)
            )
            body = code.Block((*declared, self.statement(field(node, "body"))))
        return code.Block((before, code.ForEach(over, element, body)))

    def _leave(self, node: Node) -> Statement:
        how, inner = node.type.removesuffix("_statement"), first_child(node)
        if how == "goto":
            return code.Leave(how, label=text(inner or node))
        if how == "throw":
            return code.Leave("stop")
        value, spot = (self.expression(inner), self.spot(inner)) if inner else (None, None)
        return code.Leave(how.removeprefix("co_"), value, spot=spot)

    def _labeled(self, node: Node) -> Statement:
        label, *rest = node.named_children
        later = self.context.fragment.code[node.start_byte :]
        from_below = re.search(rb"\bgoto\s+%s\b" % self.source(label), later) is not None
        inner = self.sequence(rest, label.end_byte, node.end_byte)
        following = inner.statements if isinstance(inner, code.Block) else (inner,)
        return code.Block((code.Label(text(label), from_below), *following))

    def _try(self, node: Node) -> Statement:
        body = field(node, "body") or node
        disturbed = self.opaque(self.source(body), seen_elsewhere=True, exits=False)
        lowered = [self.statement(body)]
        for clause in (each for each in node.named_children if each.type == "catch_clause"):
            with self.block():
                caught = [
                    code.Declare(self.variable(s), code.Unknown())
                    for s in symbols.parameters(clause)[0]
                ]
                handler = code.Block((*caught, self.statement(field(clause, "body"))))
            lowered.insert(0, code.Detached(disturbed, handler))
        return code.Block(tuple(lowered))

    def lambda_(self, node: Node) -> Expression:
        declarator, captures = field(node, "declarator"), field(node, "captures") or node
        listed = self.source(captures)
        outer, used = self.slots, self.used
        with self.block():
            own = []
            for capture in captures.named_children:
                if name := field(capture, "left"):
                    value, shares = (
                        self.expression(field(capture, "right")),
                        text(capture)[0] == "&",
                    )
                    slot, spot = self.declare(text(name)), self.spot(name)
                    own.append(
                        code.Declare(code.Variable(slot, text(name), None, spot, shares), value)
                    )
            self.used = set()
            try:
                given = symbols.parameters(declarator)[0] if declarator else []
                params = tuple(map(self.variable, given))
                body = self.statement(field(node, "body"))
            finally:
                inner, self.used = self.used, used | self.used
        names = {
            slot: name
            for scope in self.locals
            for name, slot in scope.items()
            if isinstance(slot, int)
        }
        captured = sorted(slot for slot in inner if slot < outer and slot in names)
        shared = tuple(slot for slot in captured if _is_shared(listed, names[slot]))
        copied = tuple(slot for slot in captured if slot not in shared)
        written = trailing_return(declarator) if declarator else None
        refers = written is not None and text(written).endswith("&")
        function = code.Function("a lambda", params, body, self.slots, self.type(written), refers)
        later = scanning.as_text(self.context.fragment.code[node.end_byte :]) if shared else ""
        written_later = {each.names[0] for each in scanning.stores(later)}
        written_later.update(scanning.addressed(later))
        changing = tuple(slot for slot in shared if names[slot] in written_later)
        return code.Lambda(function, copied, shared, tuple(own), changing)


def may_not_return(words: set[str]) -> bool:
    """Whether a statement with these words may end the run."""
    joined = " ".join(words).lower()
    if "assert" in joined:
        return not words.isdisjoint(("0", "false", "FALSE")) or len(words) < 3
    return any(each in joined for each in ("abort", "exit", "terminate", "panic", "reach", "fatal"))


def _is_zero(value: Expression | None) -> bool:
    return isinstance(value, code.Const) and value.number.value == 0 and not value.number.type


def _is_broken(child: Node) -> bool:
    return child.is_missing or (
        child.is_error and any(c in (child.text or b"") for c in (b"{", b"}", b"("))
    )


def _is_shared(captures: bytes, name: str) -> bool:
    items = [b"".join(each.split()) for each in captures.strip(b"[]").split(b",")]
    return b"&" + name.encode() in items or (b"&" in items and name.encode() not in items)


def _ignored(lowering: StatementLowering, node: Node) -> Statement:
    return NOTHING


_HANDLERS: dict[str, Callable[[StatementLowering, Node], Statement]] = {
    "compound_statement": StatementLowering._compound,
    "expression_statement": StatementLowering._expression_statement,
    **dict.fromkeys(
        ("declaration", "type_definition", "alias_declaration", "enum_specifier", *_RECORDS),
        StatementLowering._declaration,
    ),
    "if_statement": StatementLowering._if,
    "switch_statement": StatementLowering._switch,
    **dict.fromkeys(("while_statement", "do_statement", "for_statement"), StatementLowering._loop),
    "for_range_loop": StatementLowering._range_for,
    **{
        f"{how}_statement": StatementLowering._leave
        for how in ("return", "co_return", "break", "continue", "goto", "throw")
    },
    "labeled_statement": StatementLowering._labeled,
    "try_statement": StatementLowering._try,
    "attributed_statement": lambda lowering, node: lowering.statement(node.named_children[-1]),
    **dict.fromkeys(
        ("using_declaration", "static_assert_declaration", "namespace_alias_definition"), _ignored
    ),
}
