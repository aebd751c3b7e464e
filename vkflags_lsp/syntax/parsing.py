"""Parses one declaration, function or expression at a time with tree-sitter."""

import functools
import re
import time
from collections.abc import Iterator
from typing import NamedTuple

from tree_sitter import Language, Node, Parser

from vkflags_lsp.store.recent import Recent
from vkflags_lsp.syntax import objective_c, repairs
from vkflags_lsp.syntax.brackets import check_nesting, group_end
from vkflags_lsp.syntax.limits import MAX_RECOVERY_SECONDS, SourceError
from vkflags_lsp.syntax.outline import split_template

_CHUNK = 64 << 10
_LONG_VALUE = 4096
_IN_RECORD = b"struct _{"
_IN_FUNCTION = b"void _(){"
_AS_VALUE = b"int _="
_CAPITALS = re.compile(rb"\b(?!VK_\w+_BIT)[A-Z_][A-Z0-9_]{2,}\b")


class Fragment(NamedTuple):
    root: Node
    node: Node | None  # the declaration, function or expression that was asked for
    code: bytes  # as the nodes' offsets count it, before any repair
    shift: int  # a node's offset plus this is its offset in the text that was given
    block_macros: dict[int, bytes]  # the macro calls that were parsed as `if`, by offset
    foreign: bool = False  # only the grammar of the other language could parse it

    def written_as(self, text: bytes) -> "Fragment":
        """For a fragment that was parsed from a repair of a text."""
        return self._replace(
            code=self.code[: -self.shift] + text + self.code[len(text) - self.shift :]
        )


# The rules, the search for an integer's uses and the engine ask for the same functions in turn.
_FUNCTIONS = Recent[Fragment](256 << 10)


@functools.cache
def _parser(is_c: bool) -> Parser:
    if is_c:
        import tree_sitter_c

        return Parser(Language(tree_sitter_c.language()))
    import tree_sitter_cpp

    return Parser(Language(tree_sitter_cpp.language()))


def _parse(code: bytes, is_c: bool) -> Node:
    parser = _parser(is_c)
    if len(code) < _CHUNK:
        return parser.parse(code).root_node
    # Recovery from errors can take quadratic time. Only a parse through a callback can be stopped.
    deadline = time.thread_time() + MAX_RECOVERY_SECONDS + len(code) / 1e6
    try:
        tree = parser.parse(
            lambda offset, _: code[offset : offset + _CHUNK],
            progress_callback=lambda *_: time.thread_time() > deadline,
        )
    except ValueError:
        parser.reset()
        limit = f"the limit of {MAX_RECOVERY_SECONDS} s"
        raise SourceError(f"so many syntax errors that parsing runs past {limit}") from None
    return parser.parse(code, tree).root_node  # whose nodes can give their text quickly


def _damage(root: Node) -> int:
    """Roughly how many bytes the parser could not place."""
    total, waiting = 0, [root]
    while waiting:
        node = waiting.pop()
        if node.is_error or node.is_missing:
            total += 1 + node.end_byte - node.start_byte
        else:
            waiting += [child for child in node.children if child.has_error]
    return total


def _best_parse(attempts: Iterator[tuple[bytes, bool]], is_c: bool) -> tuple[Node, bool]:
    """The first attempt that parses whole, or else the least damaged of those in the language.

    Also says whether it is in the other language.
    """
    tried: dict[tuple[bytes, bool], Node] = {}
    for attempt in attempts:
        if attempt not in tried:
            root = tried[attempt] = _parse(*attempt)
            if not root.has_error:
                return root, attempt[1] != is_c
    return min((root for key, root in tried.items() if key[1] == is_c), key=_damage), False


def _head_attempts(head: bytes) -> Iterator[bytes]:
    head = repairs.with_typed_default_braces(head)
    if not _CAPITALS.search(head):
        yield head
    plain = repairs.without_annotations(head)
    yield plain
    bare = repairs.without_annotations(repairs.without_trailing_macros(head))
    yield bare
    yield repairs.without_annotations(repairs.without_trailing_macros(plain))  # `API(1) int f() X`
    if first := _CAPITALS.search(bare):  # `EXPORT Name(int);` or a macro on the line above
        yield bare[: first.start()].ljust(first.end()) + bare[first.end() :]
    yield head


def _fitting(heads: list[bytes], before: bytes, after: bytes, is_c: bool) -> Iterator[bytes]:
    """Spares a long value from being parsed after each of several heads."""
    whole = (each for each in heads if not _parse(before + each + after + b";", is_c).has_error)
    if (head := next(whole, None)) is not None:
        return iter([head])
    return iter(heads[:1])


def _plain_value(code: bytes, start: int = 0) -> bytes:
    """The repairs for expressions that are made only after a parse has failed."""
    return repairs.without_bare_return_types(repairs.without_macro_syntax(code, start))


def parse_declaration(text: bytes, is_c: bool, in_record: bool) -> Fragment:
    """Anything that ends in a semicolon. Template parameters are left out."""
    check_nesting(text)
    before, after = (_IN_RECORD, b"};") if in_record else (b"", b"")
    if not text.rstrip().endswith(b";"):
        after = b";" + after
    head, sign, value = split_template(text)[1].partition(b"=")
    if head.count(b"(") != head.count(b")") or b"operator" in head:
        head, sign, value = head + sign + value, b"", b""
    tail = repairs.for_the_grammars(sign + value)

    def attempts() -> Iterator[tuple[bytes, bool]]:
        plain = None
        for grammar in (is_c, not is_c):
            heads = _head_attempts(repairs.with_named_enum(head))
            if len(tail) > _LONG_VALUE:
                heads = _fitting(list(heads), before, b"=0;}" if in_record else b"=0;", grammar)
            for attempt in heads:
                yield before + attempt + tail + after, grammar
                plain = _plain_value(tail) if plain is None else plain
                yield before + attempt + plain + after, grammar

    root, foreign = _best_parse(attempts(), is_c)
    node = first_child(root)
    if in_record and node is not None:
        node = first_child(node.child_by_field_name("body") or node)
    return Fragment(root, node, before + text + after, -len(before), {}, foreign)


@functools.lru_cache(maxsize=256)
def _function_head(head: bytes, is_c: bool) -> bytes:
    """A head of the same length that parses, with as much of the real one as possible."""
    head = split_template(head)[1]
    for grammar in (is_c, not is_c):
        for attempt in _head_attempts(head):
            root = _parse(attempt + b"{}", grammar)
            if not root.has_error and [n.type for n in root.children] == ["function_definition"]:
                return attempt
    opening = head.find(b"(")
    if opening > len(b"int _") and (end := group_end(head, opening)) > 0:
        name = re.search(rb"\w+(?:::~?\w+)*\s*\Z", head[max(opening - 200, 4) : opening])
        start = opening - len(name[0]) if name else opening
        attempt = (b"int" if name else b"int _").ljust(start) + head[start:end]
        return repairs.without_annotations(attempt).ljust(len(head))
    return b"int _()".ljust(len(head)) if len(head) >= len(b"int _()") else b" " * len(head)


def parse_function(text: bytes, body: int, is_c: bool, either: bool = False) -> Fragment:
    """A function with its body, whose `{` stands at `body`. `either` language may be the file's."""
    key = f"{hash(text)} {body} {is_c} {either}"
    fragment = _FUNCTIONS.get(key)
    if fragment is None or fragment.code != text:
        _FUNCTIONS.put(key, fragment := _parse_function(text, body, is_c, either), len(text))
    return fragment


def _parse_function(text: bytes, body: int, is_c: bool, either: bool) -> Fragment:
    check_nesting(text)
    code = repairs.for_the_grammars(_function_head(text[:body], is_c) + text[body:])
    code, block_macros = repairs.with_statement_macros(code, body)

    def attempts() -> Iterator[tuple[bytes, bool]]:
        yield code, is_c
        plain = _plain_value(code[:body] + objective_c.as_c(code[body:]), body)
        plain = plain[:body] + repairs.without_annotations_in_body(plain[body:])
        yield plain, is_c
        if either:
            yield plain, not is_c

    root = _best_parse(attempts(), is_c)[0]
    return Fragment(root, first_child(root), text, 0, block_macros)


def parse_expression(text: bytes, is_c: bool) -> Fragment | None:
    """An expression or a braced list; None if the text is neither."""
    check_nesting(text)
    code = _AS_VALUE + text + b";"
    mended = repairs.for_the_grammars(code)
    root = _parse(mended, is_c)
    if root.has_error and b";" not in text and (plain := _plain_value(mended)) != mended:
        root = _parse(plain, is_c)
    declarators = root.children[0].children_by_field_name("declarator")
    if root.has_error or root.child_count != 1 or len(declarators) != 1:
        return None
    return Fragment(root, declarators[0].child_by_field_name("value"), code, -len(_AS_VALUE), {})


def parse_statements(text: bytes, is_c: bool) -> Fragment:
    """Statements, as the body of a function that takes nothing."""
    fragment = parse_function(_IN_FUNCTION + text + b";}", len(_IN_FUNCTION) - 1, is_c)
    return fragment._replace(shift=-len(_IN_FUNCTION))


def first_child(node: Node) -> Node | None:
    return node.named_child(0) if node.named_child_count else None


@functools.lru_cache(maxsize=1024)
def parse_bases(clause: bytes) -> list[Node]:
    """The types in what follows the colon of `class A : public B, C<D>`."""
    record = first_child(_parse(b"struct _:%s{};" % clause, False))
    holders = [n for n in record.named_children if n.type == "base_class_clause"] if record else []
    return [n for holder in holders for n in holder.named_children if n.type != "access_specifier"]
