"""The standard library's containers and wrappers, as far as flags pass through them."""

from vkflags_lsp.types.model import (
    NOWHERE,
    Array,
    Class,
    Container,
    Generic,
    Overloads,
    Place,
    Pointer,
    Type,
    merged,
    signature,
)

SEQUENCE, MAP, TUPLE, OWNER, OPTIONAL = "sequence", "map", "tuple", "owner", "optional"

_KINDS = {
    name: kind
    for kind, names in (
        (SEQUENCE, "vector deque list forward_list span initializer_list queue stack valarray"),
        (SEQUENCE, "set multiset unordered_set unordered_multiset flat_set inplace_vector"),
        (SEQUENCE, "ArrayProxy ArrayProxyNoTemporaries"),
        (MAP, "map multimap unordered_map unordered_multimap flat_map"),
        (TUPLE, "pair tuple"),
        (OWNER, "unique_ptr shared_ptr weak_ptr reference_wrapper"),
        (OPTIONAL, "optional atomic expected"),
    )
    for name in names.split()
}
_ITERATORS = frozenset(
    ["begin", "end", "cbegin", "cend", "rbegin", "rend", "crbegin", "crend", "data"]
)
_ADDERS = frozenset(["push_back", "push_front", "push", "insert", "fill"])
_KEYED = frozenset(["count", "contains", "erase"])
EMPLACERS = frozenset(["emplace", "emplace_back", "emplace_front"])
MAKERS = frozenset(["make_unique", "make_shared", "make_optional"])

_T = Place(Generic("T"))
_SAME_TYPE = {"min": 2, "max": 2, "clamp": 3, "exchange": 2, "move": 1}


def template(name: str, arguments: list[Type | None], size: int | None) -> Type | None:
    """`size` is the last template argument, where that is a number."""
    if not arguments:
        return None
    if name == "array":
        return Array(arguments[0], size, True)
    if name in ("conditional", "conditional_t") and len(arguments) == 3:
        return _either(arguments[1], arguments[2])
    if name == "function":
        return arguments[0]
    kind = _KINDS.get(name)
    if kind is None or (kind == MAP and len(arguments) < 2):
        return None
    held = arguments if kind == TUPLE else arguments[: 1 + (kind == MAP)]
    return Container(kind, tuple(held), name == "span" or name.startswith("ArrayProxy"))


def _either(a: Type | None, b: Type | None) -> Type | None:
    """Code that serves both of Vulkan's bindings chooses between twin types."""
    if isinstance(a, Class) and isinstance(b, Class):
        return Class(tuple(dict.fromkeys(a.records + b.records)), a.bindings + b.bindings)
    return merged(a, b)


def function(name: str) -> Type | None:
    """`std::max` and the like, whose arguments and result have one type."""
    count = _SAME_TYPE.get(name)
    return Overloads((signature(_T.type, [_T] * count),)) if count else None


def element(of: Type | None) -> Type | None:
    """What a loop over it, or an iterator of it, gives."""
    if isinstance(of, Array):
        return of.of
    if isinstance(of, Container) and of.kind == MAP:
        return Container(TUPLE, of.arguments)
    if isinstance(of, Container) and of.kind != TUPLE:
        return next(iter(of.arguments), None)  # A chain's types may be deduced.
    return None


def member(of: Container | Array, name: str) -> Place:
    def method(result: Type | None, *params: Type | None) -> Place:
        return Place(Overloads((signature(result, map(Place, params)),)))

    item = element(of)
    kind = of.kind if isinstance(of, Container) else SEQUENCE
    if isinstance(of, Container) and kind == TUPLE:
        return Place(dict(zip(("first", "second"), of.arguments, strict=False)).get(name))
    if kind in (OWNER, OPTIONAL):
        if name in ("value", "load"):
            return method(item)
        if name in ("value_or", "store", "fetch_or", "fetch_and"):
            return method(item, item)
        return method(Pointer(item)) if name in ("get", "lock", "operator->") else NOWHERE
    key, value = of.arguments if isinstance(of, Container) and kind == MAP else (item, item)
    if name in ("at", "operator[]"):
        return method(value, key if kind == MAP else None)
    if name in ("front", "back", "top"):
        return method(item)
    if name in _ITERATORS:
        return method(Pointer(item))
    if name in ("find", "lower_bound", "upper_bound"):
        return method(Pointer(item), key)
    if name in _KEYED:
        return method(None, key)
    if kind == MAP and name in ("emplace", "try_emplace", "insert_or_assign"):
        return method(None, key, value)
    if name in ("resize", "assign"):
        return method(None, None, item)
    return method(None, item) if name in _ADDERS else NOWHERE
