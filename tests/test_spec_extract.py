"""Which text a bit or a type gets. The AsciiDoc is made up; only the names are Vulkan's."""

from textwrap import dedent

import pytest

from registry_cache.model import reference_page
from registry_cache.spec.build import read_build
from registry_cache.spec.extract import extract

XML = """<registry>
  <extensions>
    <extension name="VK_NV_only_sc" supported="vulkansc"/>
    <extension name="VK_EXT_both" supported="vulkan,vulkansc"/>
  </extensions>
  <sync><syncaccess name="VK_GROUP"><syncequivalent access="VK_A,VK_B"/></syncaccess></sync>
</registry>"""
NONE, FRONT, BACK = "VK_CULL_MODE_NONE", "VK_CULL_MODE_FRONT_BIT", "VK_CULL_MODE_BACK_BIT"


def page(name, body):
    return (
        f"[open,refpage='{name}',desc='The cook\\'s mask',type='enums']\n--\n{dedent(body)}\n--\n\n"
    )


@pytest.fixture
def read(registry):
    def read(*parts):
        files = {"chapters/a.adoc": "".join(parts)}
        return extract(registry, files, read_build(XML), lambda done, total: None)

    return read


def test_commands_structs_and_other_enums_get_their_summary_line(read):
    names = ("vkCmdDraw", "VkExtent2D", "VkImageLayout")
    texts = read(*(page(name, "Much more.") for name in (*names, "VkUnheardOf")))
    assert texts == dict.fromkeys(names, "The cook's mask.")


def test_own_page_wins_and_mentions_do_not_count(read):
    texts = read(
        page("VkOther", f"* ename:{NONE} specifies soup.\n* ename:{BACK} must: be unset."),
        page(
            "VkCullModeFlagBits",
            f"* [[a]] ename:{NONE} is tea, unlike\n  ename:{FRONT}.\n+\nIt is hot.\n* Avoid ename:{BACK}.",
        ),
    )
    assert texts[NONE] == f"`{NONE}` is tea, unlike `{FRONT}`.\n\nIt is hot."
    assert FRONT not in texts
    assert BACK not in texts


def test_a_definition_outside_the_page_is_the_fallback(read):
    texts = read(page("VkCullModeFlagBits", ""), f"  * ename:{NONE} specifies soup.\n")
    assert texts[NONE] == f"`{NONE}` specifies soup."


def test_one_item_serves_several_bits_and_several_items_one(read):
    body = f"""
        * ename:{FRONT}, or ename:{BACK} mean tea.
        * When thirsty, ename:{BACK} means more tea.
    """
    texts = read(page("VkCullModeFlagBits", body))
    assert texts[FRONT] == f"`{FRONT}`, or `{BACK}` mean tea."
    assert texts[BACK] == f"{texts[FRONT]}\n\nWhen thirsty, `{BACK}` means more tea."


def test_aliases_of_the_bit_and_the_page_count(read):
    texts = read(page("VkAccessFlagBits2KHR", "* ename:VK_ACCESS_2_NONE_KHR is no tea."))
    assert texts["VK_ACCESS_2_NONE"] == "`VK_ACCESS_2_NONE_KHR` is no tea."


def test_remarks_go_to_the_bit_that_they_are_about(read):
    body = f"""
        * ename:{NONE} is water.

        NOTE: Cold.

        * ename:{FRONT} is tea.
        * ename:{BACK} is milk.

        NOTE: All are drinks.

        ename:{FRONT} needs:

        * a pot
    """
    texts = read(page("VkCullModeFlagBits", body))
    assert texts[NONE] == f"`{NONE}` is water.\n\n> **Note**\n>\n> Cold."
    assert texts[FRONT] == f"`{FRONT}` is tea.\n\n`{FRONT}` needs:\n\n- a pot"
    assert texts[BACK] == f"`{BACK}` is milk."


def test_a_bare_name_gets_the_sentence_above_its_list(read):
    body = f"Drinks:\n\n* ename:{FRONT}\n* ename:{BACK}\n\nEnjoy.\n\n* ename:{NONE}"
    texts = read(page("VkCullModeFlagBits", body))
    assert texts[BACK] == f"Drinks:\n\n- `{BACK}`"
    assert NONE not in texts


def test_a_repeated_bare_name_does_not_repeat_the_sentence(read):
    texts = read(page("VkCullModeFlagBits", "Drinks:\n\n" + f"* ename:{BACK}\n" * 50))
    assert texts[BACK] == f"Drinks:\n\n- `{BACK}`"


def test_vk_xml_decides_conditions_and_generated_lists(read):
    body = f"""
          * ename:{NONE} stands for
        ifdef::VK_NV_only_sc[none of]
        ifdef::VK_EXT_both[both of:]
        include::{{generated}}/sync/flagDefinitions/VK_GROUP.adoc[]
    """
    texts = read(page("VkCullModeFlagBits", body))
    assert texts[NONE] == f"`{NONE}` stands for both of:\n\n- `VK_A`\n- `VK_B`"


def test_a_type_gets_its_page_and_the_opening_of_its_bits_page(read):
    declaration = "include::{generated}/api/enums/VkCullModeFlagBits.adoc[]"
    texts = read(
        page("VkCullModeFlagBits", f"Drinks for\n\n* cups\n\non a tray, and are:\n\n{declaration}"),
        page("VkCullModeFlags", "A tray of elink:VkCullModeFlagBits:"),
    )
    link = f"[`VkCullModeFlagBits`]({reference_page('VkCullModeFlagBits')})"
    assert texts == {
        "VkCullModeFlags": f"The cook's mask.\n\nA tray of {link}.\n\nDrinks for\n\n- cups\n\non a tray."
    }
