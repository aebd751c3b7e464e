"""The types of expressions."""

from collections.abc import Callable

from tree_sitter import Node

from registry_cache import Bit, hpp
from vkflags_lsp.syntax import nodes
from vkflags_lsp.syntax.nodes import COMPARISONS, field, name_parts, operator, plain_name, text
from vkflags_lsp.types import standard, symbols, vulkan_types
from vkflags_lsp.types.context import Context, Local
from vkflags_lsp.types.model import (
    BOOL,
    INT,
    NOWHERE,
    RESULT,
    Array,
    Class,
    Container,
    Declared,
    Flags,
    Generic,
    Integer,
    Overloads,
    Place,
    Pointer,
    Scalar,
    Signature,
    Type,
    agreed,
)
from vkflags_lsp.types.names import Found
from vkflags_lsp.types.own_families import OwnFamily
from vkflags_lsp.types.symbols import Symbol

BITWISE = ("|", "&", "^")
_CASTS = frozenset(("static_cast", "reinterpret_cast", "const_cast", "dynamic_cast", "bit_cast"))
_COMBINING = nodes.PARENTHESES | {"binary_expression", "unary_expression", "conditional_expression"}
_TYPE_NAMES = nodes.NAMES | {"qualified_identifier", "template_function", "template_type"}


def type_of(context: Context, node: Node | None) -> Type | None:
    return place_of(context, node).type


def place_of(context: Context, node: Node | None) -> Place:
    """An expression's type, and the Vulkan member that it names, if any."""
    if node is None:
        return NOWHERE
    place = context.places.get(node.id)
    if place is None:
        context.places[node.id] = NOWHERE  # `auto x = x` must end.
        handler = _HANDLERS.get(node.type)
        found = handler(context, node) if handler else None
        place = context.places[node.id] = found if isinstance(found, Place) else Place(found)
    return place


def bit_of(context: Context, node: Node) -> Bit | None:
    """The bit that a name spells: the registry's, in C or in vulkan.hpp, or the project's own."""
    kind = node.type
    if kind in ("identifier", "type_identifier"):
        word = text(node)
        return context.registry.bits.get(word) or _own_bit(context, node, word)
    if kind != "qualified_identifier":
        return None
    if (key := ("bit", node.id)) not in context.memo:
        context.memo[key] = _qualified_bit(context, node)
    bit: Bit | None = context.memo[key]
    return bit


def _qualified_bit(context: Context, node: Node) -> Bit | None:
    qualifiers, name = name_parts(node)
    if b"FlagBits" in (node.text or b""):
        owner = context.resolver.qualified_type(qualifiers, context.scope) if qualifiers else None
        if isinstance(owner, Flags) and isinstance(owner.family, OwnFamily):
            return owner.family.by_name.get(text(name))
        if isinstance(owner, Flags):
            return context.registry.bits.get(text(name)) or hpp.find_enumerator(
                owner.family, text(name)
            )
    return _own_bit(context, node, text(name))


def _own_bit(context: Context, node: Node, word: str) -> Bit | None:
    """Only a name that says `_BIT` is worth a search among the files that are not included."""
    resolver = context.resolver
    if word.startswith("VK_") or not (word in resolver.names.own_bits or "_BIT" in word):
        return None
    if context.local(word, node.start_byte) or resolver.names.macros(word, far=False):
        return None
    found = [each.what for each in declarations(context, node) if isinstance(each.what, Symbol)]
    bits = [family and family.by_name.get(word) for family in map(resolver.own_families.of, found)]
    known = [bit for bit in bits if isinstance(bit, Bit)]
    alike = len({(bit.family.name, bit.value) for bit in known}) == 1
    return known[0] if alike and len(known) == len(bits) else None


def local_type(context: Context, local: Local) -> Type | None:
    if not local.typed and local.symbol:
        local.typed = True
        local.type = _declared_type(context, local.symbol, local)
    return local.type


def local_place(context: Context, local: Local) -> Place:
    of = local_type(context, local)
    declared = (Declared(local.symbol),) if local.symbol else ()
    return Place(of, variable=local if isinstance(of, Integer) else None, declared=declared)


def _declared_type(context: Context, symbol: Symbol, local: Local) -> Type | None:
    written = symbol.type_node
    if written is not None and written.type == "decltype" and written.named_child_count:
        return type_of(context, written.named_child(0))
    if not symbol.is_deduced:
        if symbol.kind == symbols.FUNCTION and local.value is not None:  # `T x(a, b);`
            return context.resolver.type(written, context.scope)
        return context.resolver.symbol_type(symbol, context.scope)
    value = local.value
    if value and value.type in ("initializer_list", "argument_list"):
        value = value.named_child(0) if value.named_child_count == 1 else None
    found = type_of(context, value)
    if local.element_of is not None:
        found = _element(context, local.element_of)
    if local.part is not None:
        parts = found.arguments if isinstance(found, Container) else ()
        return parts[local.part] if local.part < len(parts) else None
    return found


def _element(context: Context, over: Node) -> Type | None:
    if over.type == "initializer_list":
        return agreed(place_of(context, item) for item in over.named_children).type
    whole = type_of(context, over)
    if isinstance(whole, Class):
        found = _pointee(context, _result(context, whole, "begin"))
        return found or _result(context, whole, "operator[]")
    return standard.element(whole)


def declarations(context: Context, name: Node) -> list[Found]:
    """What a name that is no local refers to."""
    return context.resolver.find(name, context.scope, False)


def _name(context: Context, node: Node) -> Place | Type | None:
    registry = context.registry
    qualifiers: list[Node] = []
    if node.type == "identifier":
        name = text(node)
        if bit := registry.bits.get(name) or _own_bit(context, node, name):
            return Flags(bit.family, True)
    elif bit := bit_of(context, node):
        in_hpp = b"::e" in (node.text or b"") and not isinstance(bit.family, OwnFamily)
        return Flags(bit.family, True, in_hpp)
    else:
        qualifiers, last = name_parts(node)
        name = plain_name(last)
    if not qualifiers:
        if local := context.local(name, node.start_byte):
            return local_place(*local)
        if name.startswith("VK_"):
            if enumerant := registry.enumerant(name):
                return Scalar(enumerant[0])
            if family := registry.family_of_max_enum(name):
                return Flags(family, True)
        if name.startswith("vk") and (command := registry.command(name)):
            owner = context.resolver.class_at(context.scope)
            own = context.resolver.member(owner, name)
            return own.type or Overloads((vulkan_types.command_signature(registry, command),))
        if name in ("NULL", "VK_NULL_HANDLE"):
            return Pointer(None)
        if inner := context.expansion(node):
            return place_of(inner, inner.fragment.node)
    elif text(qualifiers[0]) == "std":
        return standard.function(name)
    found = declarations(context, node)
    if found and not qualifiers and _may_be_hidden(context, found[0]):
        return None
    if len(found) == 1 and isinstance(symbol := found[0].what, Symbol):
        if symbol.is_deduced and symbol.declarator.value:
            return _deduced(context.elsewhere(symbol, found[0].scope), symbol)
    if not found and not qualifiers:  # a member inherited from a Vulkan struct
        return context.resolver.member(context.resolver.class_at(context.scope), name)
    return context.resolver.place(found)


def _may_be_hidden(context: Context, found: Found) -> bool:
    """Whether a global variable's name may mean a member or a local that is out of sight."""
    what = found.what
    if not isinstance(what, Symbol) or what.kind != symbols.VARIABLE or what.is_constant:
        return False
    if what.node.type == "field_declaration" or (
        found.scope.path and found.scope.path == context.scope.path
    ):
        return False
    owner = context.resolver.class_at(context.scope)
    return context.has_unseen_names or (
        owner is not None and None in context.resolver.lineage(owner)
    )


def _deduced(context: Context, symbol: Symbol) -> Type | None:
    """The type of an `auto` at namespace or class level."""
    deduced = context.resolver.deduced
    if symbol not in deduced:
        deduced[symbol] = None  # while it is under way
        deduced[symbol] = _declared_type(context, symbol, Local(symbol, 0, 0, 0))
    return deduced[symbol]


def _result(context: Context, owner: Type | None, method: str) -> Type | None:
    found = context.resolver.member(owner, method).type
    if not isinstance(found, Overloads):
        return None
    return _agreed_result([each.result() for each in found.signatures])


def _agreed_result(results: list[Type | None]) -> Type | None:
    # Overloads for const and non-const objects are one for our purpose.
    return agreed(Place(Pointer(r.to) if isinstance(r, Pointer) else r) for r in results).type


def _pointee(context: Context, pointer: Type | None) -> Type | None:
    if isinstance(pointer, Pointer):
        return pointer.to
    if isinstance(pointer, Class):
        target = _result(context, pointer, "operator->")
        return target.to if isinstance(target, Pointer) else _result(context, pointer, "operator*")
    if isinstance(pointer, Scalar) and pointer.hpp:  # A raii handle gives the plain one.
        return pointer
    return standard.element(pointer)


def receiver(context: Context, node: Node) -> Type | None:
    """The type whose member a field expression names."""
    owner = type_of(context, field(node, "argument"))
    return _pointee(context, owner) if operator(node) == "->" else owner


def _field(context: Context, node: Node) -> Place:
    name = field(node, "field")
    if name is None:
        return NOWHERE
    owner = receiver(context, node)
    if owner is None:
        return NOWHERE
    word = text(name) if name.type == "field_identifier" else plain_name(name_parts(name)[1])
    return context.resolver.member(owner, word)


def _subscript(context: Context, node: Node) -> Type | None:
    whole = type_of(context, field(node, "argument"))
    if isinstance(whole, Pointer | Array):
        return _pointee(context, whole)
    if isinstance(whole, Container) and whole.kind == standard.OWNER:
        return standard.element(whole.arguments[0])
    return _result(context, whole, "operator[]")


def _pointer(context: Context, node: Node) -> Type | None:
    inner = type_of(context, field(node, "argument"))
    if isinstance(inner, Overloads):
        return inner
    return Pointer(inner) if operator(node) == "&" else _pointee(context, inner)


def _unary(context: Context, node: Node) -> Type | None:
    if operator(node) == "!":
        return BOOL
    inner = type_of(context, field(node, "argument"))
    return (
        inner._replace(single=False) if isinstance(inner, Flags) and operator(node) == "~" else INT
    )


def _binary(context: Context, node: Node) -> Type | None:
    sign = operator(node)
    if sign in COMPARISONS or sign in ("&&", "||"):
        return BOOL
    if sign in BITWISE:
        return _common_flags(context, nodes.chain(node, *BITWISE))
    if sign not in ("+", "-"):
        return None if sign == "<<" else INT
    first = type_of(context, nodes.chain(node, "+", "-")[0])
    if isinstance(first, Pointer | Array):
        return Pointer(_pointee(context, first))
    return INT if isinstance(first, Integer) else None


def _common_flags(context: Context, terms: list[Node]) -> Type | None:
    """A variable's type outweighs a bit's, and of twins the wider wins, as in C."""
    terms = sorted(terms, key=lambda term: is_made_of_bits(context, term))
    types = [found for term in terms if isinstance(found := type_of(context, term), Flags)]
    if not types:
        return None
    kin = (each for each in types if types[0].family.accepts(each.family))
    return max(kin, key=lambda each: each.family.width)._replace(single=False)


def is_made_of_bits(context: Context, node: Node) -> bool:
    """Whether an expression is only bits' names, joined by `|`, `&`, `^`, `~` and `?:`."""
    if node.type not in _COMBINING:
        return bit_of(context, node) is not None or nodes.is_cursor(node)
    if (key := ("bits", node.id)) not in context.memo:
        context.memo[key] = _joins_bits(context, node)
    return bool(context.memo[key])


def _joins_bits(context: Context, node: Node) -> bool:
    waiting = [node]
    while waiting:
        for term in nodes.chain(waiting.pop(), *BITWISE):
            if term.type == "unary_expression" and operator(term) == "~":
                waiting += term.named_children
            elif term.type == "conditional_expression":
                waiting += (arm for arm in arms(term) if arm.type != "number_literal")
            elif not bit_of(context, term) and not nodes.is_cursor(term):
                return False
    return True


def arms(conditional: Node) -> list[Node]:
    found = (field(conditional, "consequence"), field(conditional, "alternative"))
    return [arm for arm in found if arm is not None]


def _conditional(context: Context, node: Node) -> Type | None:
    choices = arms(node)
    types = (type_of(context, arm) for arm in choices)
    return _common_flags(context, choices) or next((t for t in types if t != Pointer(None)), None)


def cast_parts(context: Context, node: Node) -> tuple[Type | None, list[Node]] | None:
    """The type and operands of a cast in any spelling, or of a constructor call."""
    key = ("cast", node.id)
    if key not in context.memo:
        context.memo[key] = _cast_parts(context, node)
    parts: tuple[Type | None, list[Node]] | None = context.memo[key]
    return parts


def _cast_parts(context: Context, node: Node) -> tuple[Type | None, list[Node]] | None:
    resolver = context.resolver
    if node.type == "cast_expression":
        value = field(node, "value")
        return resolver.type(field(node, "type"), context.scope), [value] if value else []
    callee = field(node, "function") if node.type == "call_expression" else None
    if callee is None:
        return None
    if callee.type == "parenthesized_expression":  # `(T)(x)` parses as a call.
        callee = nodes.unwrap(callee)
    if callee.type not in _TYPE_NAMES:
        return None
    last = name_parts(callee)[1]
    if plain_name(last) in _CASTS:
        return _template_argument(context, last), nodes.arguments(node)
    if context.registry.command(plain_name(last)) or context.macro(node):
        return None
    if type_of(context, callee):  # Within a class, its own name also finds its constructors.
        constructor = declarations(context, callee) if context.scope.path else []
        if not any(isinstance(f.what, Symbol) and f.what.type_node is None for f in constructor):
            return None
    target = resolver.type(callee, context.scope)
    return (target, nodes.arguments(node)) if target else None


def uncast(context: Context, node: Node) -> Node:
    """A mask without the casts to plain integers around it. Anything else stays as it is."""
    inner = nodes.unwrap(node)
    while inner.type in ("cast_expression", "call_expression"):
        of, given = cast_parts(context, inner) or (None, [])
        if not isinstance(of, Integer) or of.bits < 32 or len(given) != 1:
            break
        inner = nodes.unwrap(given[0])
        if isinstance(type_of(context, inner), Flags):
            return inner
    return node


def _template_argument(context: Context, name: Node) -> Type | None:
    written = nodes.arguments(name)
    return context.resolver.type(written[0], context.scope) if written else None


def made_type(context: Context, call: Node) -> Type | None:
    """What `make_unique<T>(…)` or `emplace_back(…)` constructs from its arguments."""
    callee = field(call, "function")
    if callee is None:
        return None
    if callee.type == "field_expression":
        name = field(callee, "field")
        owner = receiver(context, callee) if name and text(name) in standard.EMPLACERS else None
        if isinstance(owner, Class):  # A project's own container forwards to what it holds.
            own = context.resolver.member(owner, text(name or callee)).type
            forwards = isinstance(own, Overloads) and all(each.variadic for each in own.signatures)
            return _result(context, owner, "operator[]") if forwards else None
        is_map = isinstance(owner, Container) and owner.kind == standard.MAP
        return None if is_map else standard.element(owner)
    last = name_parts(callee)[1]
    return _template_argument(context, last) if plain_name(last) in standard.MAKERS else None


def signatures(context: Context, call: Node) -> tuple[Signature, ...]:
    """Those that the callee's declarations give, whatever the number of arguments."""
    callee = field(call, "function")
    found = type_of(context, callee)
    if found is None and callee is not None and callee.type == "call_expression":
        name = symbols.macro_made_name(callee)
        found = context.resolver.place(context.resolver.lookup(name, context.scope, False)).type
    overloads = found.signatures if isinstance(found, Overloads) else ()
    if written := template_arguments(call) if overloads else None:
        types = [context.resolver.type(each, context.scope) for each in written]
        return tuple(each.given(types) for each in overloads if each.given) or overloads
    return overloads


def template_arguments(call: Node) -> list[Node]:
    callee = field(call, "function")
    if callee is None or callee.type == "identifier":
        return []
    name = name_parts(field(callee, "field") or callee)[1]
    return nodes.arguments(name) if name.type.startswith("template_") else []


def _call(context: Context, node: Node) -> Place | Type | None:
    if inner := context.expansion(node):
        return place_of(inner, inner.fragment.node)
    if cast := cast_parts(context, node):
        return cast[0]
    callee, given = field(node, "function"), nodes.arguments(node)
    if callee is not None and (made := made_type(context, node)):
        return made if callee.type == "field_expression" else Container(standard.OWNER, (made,))
    fitting = [each for each in signatures(context, node) if each.takes(len(given))]
    of = _agreed_result([_deduced_result(context, node, each) for each in fitting])
    plains = {each.callee.plain(RESULT, of) if each.callee else None for each in fitting}
    return Place(of, plain=plains.pop() if len(plains) == 1 else None)


def _deduced_result(context: Context, call: Node, called: Signature) -> Type | None:
    result = called.result()
    generic = result.to if isinstance(result, Pointer) else result
    if not isinstance(generic, Generic):
        return result
    given = nodes.arguments(call)[: called.params]
    alike = [node for index, node in enumerate(given) if called.param(index).type == generic]
    deduced = agreed(Place(type_of(context, node)) for node in alike).type
    return Pointer(deduced) if isinstance(result, Pointer) else deduced


def _written(context: Context, node: Node) -> Type | None:
    return context.resolver.type(field(node, "type"), context.scope)


def _last_child(context: Context, node: Node) -> Place:
    count = node.named_child_count
    return place_of(context, node.named_child(count - 1)) if count else NOWHERE


_HANDLERS: dict[str, Callable[[Context, Node], Place | Type | None]] = {
    "identifier": _name,
    "type_identifier": _name,
    "qualified_identifier": _name,
    "template_function": _name,
    "field_expression": _field,
    "subscript_expression": _subscript,
    "pointer_expression": _pointer,
    "unary_expression": _unary,
    "binary_expression": _binary,
    "conditional_expression": _conditional,
    "call_expression": _call,
    "cast_expression": _written,
    "compound_literal_expression": _written,
    "parenthesized_expression": _last_child,
    "condition_clause": _last_child,
    "comma_expression": _last_child,
    "assignment_expression": lambda context, node: type_of(context, field(node, "left")),
    "update_expression": lambda context, node: type_of(context, field(node, "argument")),
    "new_expression": lambda context, node: Pointer(_written(context, node)),
    "lambda_expression": lambda context, node: context.resolver.lambda_type(node, context.scope),
    "this": lambda context, _: Pointer(context.resolver.class_at(context.scope)),
    **dict.fromkeys(("number_literal", "char_literal", "sizeof_expression"), lambda _, __: INT),
    **dict.fromkeys(("true", "false"), lambda _, __: BOOL),
    **dict.fromkeys(("null", "nullptr", "string_literal"), lambda _, __: Pointer(None)),
}
