"""C++'s name lookup: outwards through scopes, along `using`, and up through base classes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from tree_sitter import Node

from vkflags_lsp.index.declarations import ANONYMOUS, Declaration, Record
from vkflags_lsp.syntax.nodes import name_parts, plain_name, text
from vkflags_lsp.syntax.parsing import parse_bases
from vkflags_lsp.types import symbols
from vkflags_lsp.types.model import (
    Class,
    Scalar,
    Type,
)
from vkflags_lsp.types.names import Found, Names, Path, Scope, found_in
from vkflags_lsp.types.symbols import Symbol

_TYPE_KINDS = (symbols.ALIAS, symbols.ENUM)
_VALUE_KINDS = (symbols.VARIABLE, symbols.FUNCTION, symbols.ENUMERATOR)
DEEPEST = 60  # Typedefs, bases and templates that refer to themselves end here, as unknown.


def _is_wanted(found: Found, want_type: bool) -> bool:
    if isinstance(found.what, Record):
        return want_type
    return found.what.kind in (symbols.USING, *(_TYPE_KINDS if want_type else _VALUE_KINDS))


class Lookup(ABC):
    """Bases and qualifiers are types, so a subclass must say what those are."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self._lookups: dict[tuple[object, ...], list[Found]] = {}
        self._classes: dict[Scope, Class | None] = {}
        self._bases: dict[Class, list[Type | None]] = {}

    @abstractmethod
    def type(self, node: Node | None, scope: Scope) -> Type | None: ...

    @abstractmethod
    def qualified_type(self, parts: list[Node], scope: Scope) -> Type | None: ...

    def lookup(self, name: str, scope: Scope, want_type: bool, within: Path = ()) -> list[Found]:
        """Searches outwards from a scope. `within` holds the namespaces of a qualified name."""
        key = (name, scope, want_type, within)
        if (found := self._lookups.get(key)) is None:
            self._lookups[key] = []  # while it is under way
            found = self._search(name, scope, want_type, within, False)
            found = self._lookups[key] = found or self._search(name, scope, want_type, within, True)
        return found

    def _search(
        self, name: str, scope: Scope, want_type: bool, within: Path, far: bool
    ) -> list[Found]:
        declared = [f for f in self.names.declared(name, far) if _is_wanted(f, want_type)]
        if not declared and (far or within):
            return []
        for length in range(len(scope.path), -1, -1):
            path = scope.path[:length] + within
            found = []
            if not far and not within and (owner := self.class_at(Scope(path, scope.bindings))):
                found = self.members(owner, name, want_type)
            if found := found or [each for each in declared if each.scope.path == path]:
                return self._past_usings(found, want_type)
        if not declared:
            return []
        opened = {
            scope.path[:length] + using + within
            for using in self.names.usings
            for length in range(len(scope.path) + 1)
        }
        found = [each for each in declared if each.scope.path in opened]
        if not found and want_type and not within:
            # In C, a struct that is defined inside another is global.
            found = [f for f in declared if isinstance(f.what, Record) and self._is_c(f.what)]
        return self._past_usings(found, want_type)

    def _is_c(self, record: Record) -> bool:
        return self.names.own.path.endswith((".c", ".h")) and not record.bases

    def _past_usings(self, found: list[Found], want_type: bool) -> list[Found]:
        result = []
        for each in found:
            what = each.what
            if isinstance(what, Symbol) and what.kind == symbols.USING and what.type_node:
                result += self.find(what.type_node, each.scope, want_type)
            else:
                result.append(each)
        return result

    def find(self, name: Node, scope: Scope, want_type: bool) -> list[Found]:
        """Looks up a name that may be qualified."""
        qualifiers, last = name_parts(name)
        word = plain_name(last)
        if not qualifiers:
            return self.lookup(word, Scope() if name != last else scope, want_type)
        within = self._namespace(tuple(map(plain_name, qualifiers)))
        if within[0] == "std":
            return []
        if found := self.lookup(word, scope, want_type, within):
            return found
        owner = self.qualified_type(qualifiers, scope)
        if isinstance(owner, Scalar) and not want_type:  # an enumerator of an unscoped enum
            return self.lookup(word, scope, False, within[:-1])
        return self.members(owner, word, want_type) if isinstance(owner, Class) else []

    def _namespace(self, path: Path) -> Path:
        """Spells out a namespace alias."""
        for found in self.names.declared(path[0], False):
            if isinstance(found.what, Symbol) and found.what.node.type.startswith("namespace_"):
                target = text(found.what.type_node or found.what.node).split("::")
                return (*filter(None, map(str.strip, target)), *path[1:])
        return path

    def class_at(self, scope: Scope) -> Class | None:
        """The record whose body a scope is."""
        if scope not in self._classes:
            self._classes[scope] = self._find_class(scope) if scope.path else None
        return self._classes[scope]

    def _find_class(self, scope: Scope) -> Class | None:
        for far in (False, True):
            declared = (found.what for found in self.names.declared(scope.path[-1], far))
            records = tuple(r for r in declared if isinstance(r, Record) and r.path == scope.path)
            if records:
                return Class(records, scope.bindings)
        return None

    def members(self, owner: Class, name: str, want_type: bool) -> list[Found]:
        """The nearest declarations of a member, in the record or in what it inherits."""
        found = []
        for holder in self.lineage(owner):
            if isinstance(holder, Class):
                own = [
                    each
                    for record in holder.records
                    if (named := record.named(name))
                    for each in found_in(named, name, holder.bindings)
                    if _is_wanted(each, want_type)
                ]
                if not own:
                    continue
                usings = [
                    f for f in own if isinstance(f.what, Symbol) and f.what.kind == symbols.USING
                ]
                found += [each for each in own if each not in usings]
                if not usings:
                    break
        return found

    def lineage(self, owner: Class) -> Iterator[Type | None]:
        """The record, its anonymous members and its bases, nearest first."""
        seen: list[Type | None] = [owner]
        for current in seen:
            yield current
            if isinstance(current, Class) and len(seen) < DEEPEST:
                inner = (
                    self.anonymous(entry, current)
                    for record in current.records
                    for entry in record.named(ANONYMOUS)
                    if isinstance(entry, Declaration)
                )
                seen += [each for each in (*inner, *self.bases(current)) if each not in seen]

    def anonymous(self, member: Declaration, owner: Class) -> Class | None:
        name = member.text.rstrip(b"; \n").split()[-1].decode()
        records = (r for record in owner.records for r in record.named(name))
        inner = tuple(record for record in records if isinstance(record, Record))
        return Class(inner[:1], owner.bindings) if inner else None

    def bases(self, owner: Class) -> list[Type | None]:
        if owner not in self._bases:
            self._bases[owner] = []  # while it is under way
            self._bases[owner] = [
                self.type(base, Scope(record.scope, owner.bindings))
                for record in owner.records
                if record.bases
                for base in parse_bases(record.bases)
            ]
        return self._bases[owner]
