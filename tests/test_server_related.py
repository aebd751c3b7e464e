"""Related places through the real server, in files that are closed or have unsaved text."""

LEAD = "/* 🙂 */ void a(S &s) { s.u = "
USE = f'#include "s.h"\n{LEAD}VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }}'
READ = '#include "s.h"\nbool b(S &s) { return s.u & VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }'
HEADER = "struct S { VkBufferCreateFlags u; };"


async def test_related_information(editor):
    for name, text in {"s.h": HEADER, "a.cpp": USE, "b.cpp": READ}.items():
        (editor.folder / name).write_text(text, "utf-8")
        editor.changed_on_disk(name)
    editor.open("s.h", HEADER)
    (found,) = await editor.diagnostics("s.h", "wrong-family")
    first, second = (each.location for each in found.related_information)
    assert (first.uri, first.range.start) == (editor.id("a.cpp").uri, editor.at(1, LEAD))
    assert second.uri == editor.id("b.cpp").uri

    editor.open("b.cpp", READ)
    (echo,) = await editor.diagnostics("b.cpp", "wrong-family")
    assert "(see s.h, line 1)" in echo.message
    end = editor.at(1, READ.split("\n")[1])
    editor.replace("b.cpp", end, end, " // vkflags: ignore[wrong-family]")
    await editor.diagnostics("b.cpp")
    await editor.diagnostics("s.h")
    editor.replace("b.cpp", end, editor.at(2, ""), "")
    await editor.diagnostics("s.h", "wrong-family")
