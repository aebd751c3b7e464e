"""Walks declarations and statements, keeps track of locals, and hands expressions on."""

import re

from tree_sitter import Node

from vkflags_lsp.sites.model import Role
from vkflags_lsp.sites.relevance import RelevantNodes
from vkflags_lsp.sites.values import ValueWalker
from vkflags_lsp.syntax import nodes
from vkflags_lsp.syntax.nodes import field, text
from vkflags_lsp.syntax.parsing import first_child
from vkflags_lsp.types import symbols
from vkflags_lsp.types.context import AUTOMATIC, MEMBER, PARAMETER, Context, Local
from vkflags_lsp.types.expressions import (
    bit_of,
    is_made_of_bits,
    local_place,
    local_type,
    place_of,
    type_of,
)
from vkflags_lsp.types.initializers import LIST
from vkflags_lsp.types.model import (
    NOWHERE,
    RESULT,
    Class,
    Flags,
    Overloads,
    Place,
    Plain,
    Type,
)
from vkflags_lsp.types.resolver import trailing_return
from vkflags_lsp.types.symbols import Symbol

_RECORDS = ("struct_specifier", "class_specifier", "union_specifier")
_DECLARING = ("declaration", "field_declaration", "type_definition", "alias_declaration")
_MACRO_CALL = re.compile(rb"[A-Z][A-Z0-9_]+\s*\((?:[\w\s*&]*,|\s*\w+\s*\))")


def _defines_a_type(declaration: Node) -> bool:
    written = field(declaration, "type")
    return written is not None and field(written, "body") is not None


class Walker(ValueWalker):
    storage = AUTOMATIC  # of the variables that are being declared
    scope_end = 1 << 62
    returns = NOWHERE
    switched = NOWHERE  # the subject of the innermost `switch`
    returned: list[Node] | None = None  # the bits returned so far, where the type is deduced

    def inside(self, expansion: Context, relevant: RelevantNodes) -> "Walker":
        walker = Walker(expansion, relevant, self.facts)
        walker.returns, walker.switched = self.returns, self.switched
        return walker

    def statement(self, node: Node) -> None:
        kind = node.type
        if kind == "declaration" and node not in self.relevant and not _defines_a_type(node):
            self._defer(node)
        elif kind in _DECLARING or kind == "enum_specifier" or kind in _RECORDS:
            self._declaration(node, node in self.relevant)
        elif kind == "expression_statement":
            if _MACRO_CALL.match(self.context.fragment.code, node.start_byte):
                call = self.context.fragment.code[node.start_byte : node.end_byte]
                self.context.may_declare(call, node.end_byte, self.scope_end)
            if node in self.relevant and node.named_child_count:
                self.visit(node.named_child(0))
        elif kind == "return_statement":
            value = first_child(node)
            if value and self.returned is not None and is_made_of_bits(self.context, value):
                self.returned.append(value)
            elif self.relevant.grows or node in self.relevant:
                self.value(value, self.returns)
        elif kind in ("case_statement", "labeled_statement", "init_statement"):
            if not self.own:  # A `case` that a macro made was not seen with its `switch`.
                self.value(field(node, "value"), self.switched, Role.COMPARE)
            self._children(node, skip=field(node, "value"))  # These open no scope.
        elif node in self.relevant or (
            isinstance(self.returns.type, Flags) and self.relevant.grows
        ):
            outer, self.scope_end = self.scope_end, node.end_byte
            self._compound(node)
            self.scope_end = outer

    def _children(self, node: Node, skip: Node | None = None) -> None:
        for child in node.named_children:
            if skip is not None and child == skip:
                continue
            if child.type.endswith("_expression") or not child.child_count:
                self.visit(child)
            else:
                self.statement(child)

    def _compound(self, node: Node) -> None:
        kind = node.type
        if kind == "if_statement":
            self._if(node)
        elif kind == "switch_statement":
            self._switch(node)
        elif kind == "function_definition":
            self.function(node)
        elif kind == "catch_clause":
            self._parameters(node, node.start_byte, node.end_byte)
            self._children(node, skip=field(node, "parameters"))
        elif kind == "for_range_loop":
            self._range_for(node)
        elif kind in ("while_statement", "do_statement", "for_statement"):
            for child in node.named_children:
                if child == field(node, "condition"):
                    self.condition(self._subject(child))
                elif child.type.endswith("_expression"):
                    self.visit(child)
                else:
                    self.statement(child)
        else:
            self._children(node)

    def _subject(self, clause: Node | None) -> Node | None:
        """Declares what a condition declares, and returns the expression that it tests."""
        if clause is None or clause.type != "condition_clause":
            return clause
        for part in (field(clause, "initializer"), value := field(clause, "value")):
            if part is not None and part.type in ("init_statement", "declaration"):
                self.statement(part)
        return None if value is None or value.type == "declaration" else value

    def _if(self, node: Node) -> None:
        while True:  # `else if` chains can be too long to recurse over.
            if call := self.context.fragment.block_macros.get(node.start_byte):
                self.context.may_declare(call, node.start_byte, node.end_byte)
                self.visit(field(node, "condition"))
            else:
                self.condition(self._subject(field(node, "condition")))
            if consequence := field(node, "consequence"):
                self.statement(consequence)
            clause = field(node, "alternative")
            if clause is None or not clause.named_child_count:
                return
            node = clause.named_child(0)
            if node.type != "if_statement":
                self.statement(node)
                return

    def _switch(self, node: Node) -> None:
        subject, body = self._subject(field(node, "condition")), field(node, "body") or node
        self.visit(subject)
        cases = [each for each in body.named_children if each.type == "case_statement"]
        labels = [label for each in cases if (label := field(each, "value"))]
        outer, self.switched = self.switched, place_of(self.context, subject)
        if any(each in self.relevant for each in (subject, *labels) if each):
            self._labels(labels, self.switched)
        if body != node:
            self.statement(body)
        self.switched = outer

    def _labels(self, labels: list[Node], place: Place) -> None:
        if isinstance(place.type, Flags):
            for label in labels:
                self.value(label, place, Role.COMPARE)
        else:
            self.siblings(labels, Role.COMPARE)

    def _range_for(self, node: Node) -> None:
        over, body = field(node, "right"), field(node, "body")
        if initializer := field(node, "initializer"):
            self.statement(initializer)
        element: Type | None = None
        for symbol in symbols.declared_by(node):
            for local in self._declare(
                symbol, (body or node).start_byte, node in self.relevant, element_of=over
            ):
                deduced = symbol.is_deduced
                element = None if deduced else local_type(self.context, local)
        if over is not None and over.type == LIST and element:
            for item in over.named_children:
                self.value(item, Place(element))
        elif over is not None and over.type == LIST:
            self.siblings(over.named_children, Role.STORE)
        else:
            self.visit(over)
        if body is not None:
            self.statement(body)

    def _declare(
        self,
        symbol: Symbol,
        start: int,
        is_relevant: bool,
        storage: int | None = None,
        element_of: Node | None = None,
    ) -> list[Local]:
        """One local, or one for each name of a structured binding."""
        name = symbol.declarator.name
        binds = name is not None and name.type == "structured_binding_declarator"
        found = []
        for part, node in enumerate(name.named_children if name and binds else [name]):
            local = Local(
                symbol, self.storage if storage is None else storage, start, self.scope_end
            )
            if binds and node is not None:
                local.name, local.part = text(node), part
            found.append(self.context.declare(local))
            local.element_of = element_of
            if is_relevant and self.relevant.grows and self._holds_flags(local):
                self.relevant.add(local.name, start, self.scope_end)
        return found

    def _holds_flags(self, local: Local) -> bool:
        """Whether a variable's name is enough to make a statement worth a look."""
        symbol = local.symbol
        if symbol is None or symbol.kind != symbols.VARIABLE or not (written := symbol.type_node):
            return False
        if symbol.is_deduced:
            return isinstance(local_type(self.context, local), Flags)
        spelling = written.text or b""
        return written in self.relevant and (b"Flag" in spelling or b"Vk" not in spelling)

    def _defer(self, node: Node) -> None:
        state = self.storage, self.scope_end

        def declare() -> None:
            outer, (self.storage, self.scope_end) = (self.storage, self.scope_end), state
            self._declaration(node, is_relevant=False)
            self.storage, self.scope_end = outer

        self.context.defer(node, declare)

    def _declaration(self, node: Node, is_relevant: bool) -> None:
        written = node if node.type in _RECORDS else field(node, "type")
        record = self._local_record(written) if written and written.type in _RECORDS else None
        declared = symbols.declared_by(node)
        enumerators = []
        for symbol in declared:
            end = (symbol.declarator.name or node).end_byte
            if symbol.kind in (symbols.ALIAS, symbols.ENUM):
                if self.storage == AUTOMATIC:
                    self.context.bind(symbol.name, self._type(symbol, record))
            elif symbol.kind == symbols.ENUMERATOR:
                enumerators += self._declare(symbol, end, False)
            elif symbol.kind == symbols.FUNCTION and not self._is_construction(symbol):
                if is_relevant:
                    self._parameters(symbol.declarator.layers[-1][1], end, end)
            elif symbol.kind != symbols.USING:
                for local in self._declare(symbol, end, is_relevant):
                    if record:
                        local.type, local.typed = self._type(symbol, record), True
                    if symbol.kind == symbols.FUNCTION:
                        local.value = field(symbol.declarator.layers[-1][1], "parameters")
                    if is_relevant:
                        self._initialize(local)
        if enumerators and is_relevant:
            self._enum(
                enumerators, [s.name for s in declared if s.kind in (symbols.ALIAS, symbols.ENUM)]
            )

    def _type(self, symbol: Symbol, record: Class | None) -> Type | None:
        resolver, scope = self.context.resolver, self.context.scope
        if record:
            return resolver.derived(record, symbol.declarator, symbol.node, scope)
        return resolver.symbol_type(symbol, scope)

    def _local_record(self, node: Node) -> Class | None:
        body, found = field(node, "body"), self.context.bind_record(node)
        if body is None or found is None:
            return None
        outer = self.storage, self.scope_end
        self.storage, self.scope_end = MEMBER, body.end_byte
        self._children(body)
        self.storage, self.scope_end = outer
        return found

    def _is_construction(self, symbol: Symbol) -> bool:
        """`T x(a, b);` parses as a prototype."""
        params = symbols.parameters(symbol.declarator.layers[-1][1])[0]
        names = [each.type_node for each in params if each.type_node and not each.declarator.name]
        if not names or len(names) != len(params) or symbol.type_node is None:
            return False
        if any(bit_of(self.context, name) or nodes.is_cursor(name) for name in names):
            return True
        in_block = self.storage == AUTOMATIC and not self.context.is_c
        return in_block and self.context.resolver.type(names[0], self.context.scope) is None

    def _initialize(self, local: Local) -> None:
        if self.own:
            self.facts.variables.append(local)
        value, symbol = local.value, local.symbol
        if value is None or symbol is None or local.part:
            return
        deduced = symbol.is_deduced
        of = None if deduced else local_type(self.context, local)
        if value.type == "parameter_list" and _takes_one_mask(of, value):
            only = value.named_children[0]
            self.value(field(only, "type") or only, local_place(self.context, local))
        elif value.type == "parameter_list":
            self.construct(of, [field(p, "type") or p for p in value.named_children], Role.STORE)
        elif value.type == "argument_list" and _takes_one_mask(of, value):
            self.value(value.named_child(0), local_place(self.context, local))
        elif value.type == "argument_list":
            self.construct(of, value.named_children, Role.STORE)
        else:
            place = NOWHERE if deduced else local_place(self.context, local)
            if self.storage != AUTOMATIC:
                place = place._replace(plain=Plain(self.context.scope.path, local.name).given(of))
            self.value(value, place)

    def _enum(self, enumerators: list[Local], names: list[str]) -> None:
        symbol = enumerators[0].symbol
        if symbol is None:
            return
        if self.own:
            self.facts.enums.append((symbol.node, enumerators, names))
        base = self.context.resolver.type(symbol.type_node, self.context.scope)
        for each in enumerators:
            if each.value is not None and each.value in self.relevant:
                self.value(each.value, Place(base if isinstance(base, Flags) else None))

    def _parameters(
        self, declarator: Node, start: int, end: int, deduced: Type | None = None
    ) -> None:
        outer, self.scope_end = self.scope_end, end
        for symbol in symbols.parameters(declarator)[0]:
            for local in self._declare(symbol, start, symbol.node in self.relevant, PARAMETER):
                if deduced and symbol.is_deduced and local.part is None:
                    local.type, local.typed = deduced, True
                if local.value is not None and symbol.node in self.relevant:
                    self.value(
                        local.value, local_place(self.context, local)._replace(variable=None)
                    )
        self.scope_end = outer

    def function(self, node: Node) -> None:
        context, body = self.context, field(node, "body")
        returns = NOWHERE
        for symbol in symbols.declared_by(node):
            if symbol.kind != symbols.FUNCTION or symbol.declarator.name is None:
                continue
            if symbol.qualifier:
                qualifiers = nodes.name_parts(symbol.declarator.name)[0]
                owner = context.resolver.qualified_type(qualifiers, context.scope)
                own = owner.records[0].path if isinstance(owner, Class) else None
                context.has_unseen_names = own is None
                context.scope = context.scope._replace(
                    path=own or context.scope.path + symbol.qualifier
                )
            declarator = symbol.declarator.layers[-1][1]
            self._parameters(declarator, declarator.end_byte, node.end_byte)
            if b"return" in (node.text or b""):
                own_signature = context.resolver.signature(symbol, context.scope)
                of, callee = own_signature.result(), own_signature.callee
                returns = Place(of, plain=callee and callee.plain(RESULT, of))
        for child in node.named_children:
            if child.type == "field_initializer_list":
                for initializer in child.named_children:
                    self._member_initializer(initializer)
        self._body(body or node.named_child(node.named_child_count - 1), returns)

    def _member_initializer(self, node: Node) -> None:
        if node not in self.relevant or node.named_child_count < 2:
            return
        context, name = self.context, node.named_child(0)
        given = node.named_child(node.named_child_count - 1)
        owner = context.resolver.class_at(context.scope)
        member = context.resolver.member(owner, text(name))
        of = member.type
        if of is None or isinstance(of, Overloads):
            of = context.resolver.type(name, context.scope)  # a base, or the class itself
        if _takes_one_mask(member.type, given) or (member.plain and given.named_child_count == 1):
            self.value(given.named_child(0), member)
        elif given.type == LIST:
            self.braces(given, Place(of))
        else:
            self.construct(of, given.named_children, Role.STORE)

    def lambda_(self, node: Node, takes: Type | None = None) -> None:
        """`takes` is the type of its `auto` parameters, where the caller knows it."""
        declarator, body = field(node, "declarator"), field(node, "body")
        self.visit(captures := field(node, "captures"))
        for capture in captures.named_children if captures else ():
            if name := field(capture, "left"):
                local = Local(None, MEMBER, capture.end_byte, node.end_byte)
                local.name, local.type = text(name), type_of(self.context, field(capture, "right"))
                self.context.declare(local)
        returns = None
        if declarator is not None:
            self._parameters(declarator, declarator.end_byte, node.end_byte, takes)
            returns = self.context.resolver.type(trailing_return(declarator), self.context.scope)
        self._body(
            body, Place(returns), deduced=declarator is None or not trailing_return(declarator)
        )

    def _body(self, body: Node | None, returns: Place, deduced: bool = False) -> None:
        outer = self.returns, self.returned, self.storage
        self.returns, self.returned, self.storage = returns, [] if deduced else None, AUTOMATIC
        if body is not None:
            self.statement(body)
        self.siblings(self.returned or [], Role.STORE)
        self.returns, self.returned, self.storage = outer


def _takes_one_mask(of: Type | None, given: Node) -> bool:
    return isinstance(of, Flags) and given.named_child_count == 1
