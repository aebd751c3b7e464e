"""Code that is not run: what is not understood, and what the slice leaves out."""

from vkflags_lsp.flow.engine import members, passing
from vkflags_lsp.flow.engine.abstract import Ptr, Ref
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.guards import OPAQUE
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.values import Lost
from vkflags_lsp.types.model import Class, Pointer, VulkanStruct


def skip(m: Machine, gap: code.Gap) -> None:
    memory = m.memory
    memory.cause = Lost(gap.spot, "this was left out of the function's slice")
    for ref in filter(None, map(m.frame.slots.__getitem__, sorted(gap.slots))):
        if type(ref.type) is Pointer:
            for each in memory.pointers(memory.load(ref)):
                if type(each) is not Ptr or type(each.cell) is int:
                    memory.expose(each, ref.type.const)
        elif any(type(to.cell) is int for _, to in memory.targets(ref)):
            memory.expose(ref.to, kept=False)
    if gap.writes:
        memory.forget_shared(True)


def disturb(m: Machine, opaque: code.Opaque) -> None:
    """All that it names may change, and it may leave where it has a word for that."""
    frame, paths, writes = m.frame, m.paths, m.edges.writes
    m.memory.cause = Lost(opaque.spot, "this code is not understood, or depends on an #if")
    if not frame.depth:
        m.edges.unseen |= opaque.words
    named = [(frame.slots[slot], mention) for slot, mention in opaque.slots]
    is_whole = False
    if (this := frame.this) and opaque.members:
        shape = m.shape(this.type) if type(this.type) is Class else None
        for name, mention in opaque.members:
            methods = shape.methods(name) if shape else []
            if name == "this" or not all(each.is_const for each in methods):
                is_whole = True
            elif shape and shape.member(name):
                named.append((members.field(m, this, name), mention))
    if m.ordered:
        refs = [ref for ref, _ in named if ref]
        if opaque.reaches_vulkan or is_whole or any(passing.may_record(m, e, ()) for e in refs):
            m.record_gap(opaque.spot)
    before = len(writes)
    if this and is_whole:  # As for a method that is passed over. What holds the object stays known.
        m.memory.expose(this.to, kept=not (type(this.to) is Ptr and this.to.path))
    for ref, mention in named:
        if ref is not None:
            _disturb(m, ref, mention)
    if not opaque.words and not frame.depth:  # Another pass sees what it really writes.
        del writes[before:]
    m.memory.forget_shared(True)
    for how in opaque.exits:
        if paths.state.alive:
            test = paths.fresh_test(op=OPAQUE)
            stays = paths.state.fork([(test, False)], frame.by)
            paths.state = paths.state.fork([(test, True)], frame.by)
            m.execute(code.Leave(how, code.Unknown() if how == "return" else None))
            paths.state = stays


def _disturb(m: Machine, ref: Ref, mention: code.Mention) -> None:
    memory, of = m.memory, ref.type
    if type(of) is VulkanStruct and mention.fields and not of.struct.union:
        m.hand_on(ref)
        for name in mention.fields:
            memory.expose(members.field(m, ref, name).to, kept=False)
    elif mention.written or not passing.is_live_handle(m, memory.load(ref), of):
        is_pointer = type(of) is Pointer and not mention.written
        memory.expose(memory.load(ref) if is_pointer else ref.to)


def forget_everything(m: Machine) -> None:
    """Where control may arrive from any later point of the function."""
    for ref in filter(None, (*m.frame.slots, m.frame.this)):
        m.memory.expose(ref.to)
    m.memory.forget_shared(True, remember=False)
