"""The AsciiDoc reader. All AsciiDoc here is made up, and none of it is the specification's."""

import re
from textwrap import dedent

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from registry_cache.model import reference_page
from registry_cache.spec import preprocess
from registry_cache.spec.blocks import parse
from registry_cache.spec.errors import SourceError
from registry_cache.spec.inline import Inline
from registry_cache.spec.markdown import render
from registry_cache.spec.maths import from_latex
from registry_cache.spec.pages import titles
from registry_cache.spec.preprocess import Preprocessor

INLINE = Inline({"teapots": "Care of _Teapots_", "loop": "See <<loop>> <<loop>>"}.get)


def lines(text, others=None):
    files = {"chapters/main.adoc": dedent(text).strip("\n"), **(others or {})}
    return Preprocessor(files, ["VK_NV_only_sc"]).lines("chapters/main.adoc")


def markdown(text):
    return render(parse(lines(text)), INLINE)


@pytest.mark.parametrize(
    ("asciidoc", "expected"),
    [
        ("ename:VK_TEA must: not be\nundefined:.", "`VK_TEA` **must** not be undefined."),
        ("slink:VkPot::pname:lid.size.", f"[`VkPot`]({reference_page('VkPot')})::`lid.size`."),
        ("pname:pPot->lid pname:cups[i] etext:VK_*_TEA", "`pPot->lid` `cups[i]` `VK_*_TEA`"),
        ("`apiext:VK_EXT_tea`", f"[`VK_EXT_tea`]({reference_page('VK_EXT_tea')})"),
        ("`pname:cups + 1` and `+a_*b*+`", "`cups + 1` and `a_*b*`"),
        ("code:Tea`Pot`", "`TeaPot`"),
        ("[[here]] <<teapots,\nthe pname:lid rule>>", "the `lid` rule"),
        ("<<teapots>>; <<tea-cosies>>", "Care of *Teapots*; tea cosies"),
        ("<<loop>>", "See loop loop"),
        ("<<VkPot,pots>>", f"[pots]({reference_page('VkPot')})"),
        ("link:https://example.org/a_b[Tea^].", "[Tea](https://example.org/a_b)."),
        ('_hot_ *strong* "`brew`" a -- b -> c', "*hot* **strong** “brew” a — b → c"),
        ("tea_pot_lid, 2 * 3, <cup>, _x", r"tea_pot_lid, 2 \* 3, \<cup>, \_x"),
        ("[eq]#[0, 2^n-1^ &#43; x~0~ + T~pot~)#", "[0, 2ⁿ⁻¹ + x₀ + T_pot)"),
        ("the i^th^ of 2^cups^", "the ith of 2^cups"),
        (r"latexmath:[\lceil \frac{a+1}{b} \rceil \leq c[0\]]", "`⌈ ((a+1) / b) ⌉ ≤ c[0]`"),
        ("pass:q[H~2~O] tea\n, milk\n.", "H₂O tea, milk."),
    ],
)
def test_inline_markup(asciidoc, expected):
    assert INLINE.markdown(asciidoc) == expected


def test_latex():
    source = r"\begin{aligned} T_{pot} &= {{2^{n} - 1}\over{\pi}} \\ \mathit{cup} &\geq \sqrt{x+y} \end{aligned}"
    assert from_latex(source) == "T_pot = (2ⁿ - 1) / π\ncup ≥ √(x+y)"


@pytest.mark.parametrize(
    ("directive", "holds"),
    [
        ("ifdef::VK_BASE_VERSION_1_3[]", True),
        ("ifndef::VK_EXT_tea[]", False),
        ("ifdef::VKSC_VERSION_1_0[]", False),
        ("ifndef::VKSC_VERSION_1_0[]", True),
        ("ifdef::VK_NV_only_sc[]", False),
        ("ifdef::editing-notes[]", False),
        ("ifdef::hidden,VK_EXT_tea[]", True),
        ("ifdef::hidden+VK_EXT_tea[]", False),
        ("ifndef::hidden,VK_EXT_tea[]", False),
        ("ifndef::hidden+VK_EXT_tea[]", True),
        ("ifdef::cups[]", True),
        ("ifeval::[{cups} > 9]", True),
        ('ifeval::["{cups}"!="10"]', False),
        ('ifeval::["{unset}" == ""]', True),
    ],
)
def test_conditionals(directive, holds):
    text = f":cups: 10\n{directive}\nifdef::VK_A_a[]\na\nendif::[]\nb\nendif::[]\nc"
    assert lines(text) == (["a", "b", "c"] if holds else ["c"])


def test_one_line_conditionals_comments_and_attributes():
    text = """
        ifdef::VK_EXT_tea[:drink: {leaf} \\]
          tea
        ifdef::hidden[secret]
        // a comment
        ////
        more
        ////
        {drink}, \\{drink}, {unset}
        :!drink:
        {drink}
        ++++
        x^{leaf}
        ++++
    """
    found = lines(text, {"config/attribs.adoc": ":leaf: green\r\n"})
    assert found == ["green tea, {drink}, {unset}", "{drink}", "++++", "x^{leaf}", "++++"]


def test_includes_reach_only_the_files_that_were_read(tmp_path):
    outside = tmp_path / "outside.adoc"
    outside.write_text("outside")
    others = {
        "chapters/sub/a.adoc": "a\ninclude::b.adoc[tag=t]\ninclude::../main.adoc[]\n",
        "chapters/sub/b.adoc": "no\n// tag::t[]\nb\n// end::t[]\nno\n",
    }
    text = f"include::{{chapters}}/sub/a.adoc[]\ninclude::{outside}[]\nend"
    assert lines(text, others) == ["a", "b", "end"]


def test_a_tagged_region_that_includes_itself_is_a_cycle():
    text = "// tag::t[]\ntea\ninclude::main.adoc[tag=t]\ninclude::main.adoc[tag=t]\n// end::t[]"
    assert lines(text) == ["tea", "tea", "tea"]


def test_an_attribute_that_doubles_itself_stays_short():
    assert lines(":a: x\n" + ":a: {a}{a}\n" * 100 + "{a}") == ["x" * 1000]


def test_runaway_includes_are_an_error(monkeypatch):
    monkeypatch.setattr(preprocess, "MAX_COST", 100_000)
    others = {f"chapters/{n}.adoc": f"include::{n + 1}.adoc[]\n" * 10 for n in range(10)}
    with pytest.raises(SourceError, match="too much text"):
        lines("include::0.adoc[]", others)


def test_nested_lists_continuations_and_notes():
    text = """
          * Boil
            water:
          ** in a kettle
          ... fill
          ... wait
          ** in a pan
        +
        Mind the handle.

        +
        [NOTE]
        .Heat
        ====
        It is hot.

          * Very.
        ====

          * Pour.

        TIP: Add milk.
    """
    assert markdown(text) == dedent("""\
        - Boil water:

          - in a kettle

            1. fill
            2. wait
          - in a pan

            Mind the handle.

          > **Heat**
          >
          > It is hot.
          >
          > - Very.
        - Pour.

        > **Tip**
        >
        > Add milk.""")


@pytest.mark.parametrize(
    ("asciidoc", "expected"),
    [
        ("[source,c++]\n----\n// a *b*\n----", "```c++\n// a *b*\n```"),
        ("----\n```\n----", "````text\n```\n````"),
        ("[open]\n----\nename:A\n----", "`A`"),
        ("[latexmath]\n++++\nx^2\n++++", "```text\nx²\n```"),
        ("Tea:: hot\nMilk::\n  cold", "- Tea: hot\n- Milk: cold"),
        (".Valid Usage\n****\n  * A rule\n****\n<<<\nimage::a.svg[]", ""),
        ("# cups", "\\# cups"),
        ("[eq]#x# cups", "x cups"),
        (
            '.Teas\n[cols="1,1"]\n|====\n| Name ^| Time\n| ename:A\n| 3 \\| 4\n|====',
            "**Teas**\n\n| Name | Time |\n| --- | --- |\n| `A` | 3 \\| 4 |",
        ),
    ],
)
def test_blocks(asciidoc, expected):
    assert markdown(asciidoc) == expected


def test_titles():
    text = "[[a]]\n== Tea\n\n[[b]]\n.Table of Teas\n\n[[c, Cups]]\nText\n\n[[d]]\nText\n"
    assert titles([text]) == {"a": "Tea", "b": "Table of Teas", "c": "Cups"}


def test_deep_nesting_keeps_the_text():
    notes = "".join(f"[NOTE]\n{'=' * n}\n" for n in range(4, 1200))
    assert "tea" in markdown(notes + "tea")
    assert from_latex("{" * 5000 + "x") == "x"
    assert from_latex("\\mathit" * 5000 + " x") == "x"


MARKUP = [
    *"\n \t_*`~^#+[]{}|\\:,.a\0é",
    *("<<", ">>", "[[", "]]", "[eq]#", "latexmath:[", "\\frac", "ename:", "&#0;", "{a}", "\n:a: "),
    *("\n* ", "\n** ", "\n. ", "\n+\n", "\n--\n", "\n====\n", "\n|===\n", "\n----\n", "\n[NOTE]\n"),
    *("\nifdef::a[]\n", "\nendif::[]\n", "\nifeval::[", "\ninclude::main.adoc[]\n", "\n\n", ":: "),
]


@seed(1)
@settings(max_examples=150, deadline=None, database=None)
@given(st.lists(st.sampled_from(MARKUP), max_size=40).map("".join))
def test_any_markup_renders_and_spares_the_paragraph_before_it(noise):
    result = markdown(f"ename:VK_TEA is hot.\n\n{noise}")
    assert result.split("\n")[0] == "`VK_TEA` is hot."
    assert not re.search(r"[\x00-\x08\x0b-\x1f]", result)
