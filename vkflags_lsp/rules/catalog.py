"""All rules, most specific first: of two findings on the same code, the earlier one stays."""

from vkflags_lsp.rules import (
    aspect_format,
    bit_31,
    flag_combination,
    flag_operator,
    ignored_flags,
    legacy_alias,
    mask_equality,
    missing_usage,
    output_equality,
    push_constant_stages,
    required_mask,
    reserved_flags,
    single_bit,
    stage_access,
    truncated_flags,
    unavailable_bit,
    undefined_bits,
    unused_ignore,
    width_mismatch,
    wrong_family,
    zero_pipeline_flags2,
)
from vkflags_lsp.rules.base import Rule

RULES: dict[str, Rule] = {
    module.RULE.name: module.RULE
    for module in (
        reserved_flags,
        wrong_family,
        flag_operator,
        truncated_flags,
        zero_pipeline_flags2,
        required_mask,
        bit_31,
        undefined_bits,
        single_bit,
        stage_access,
        aspect_format,
        flag_combination,
        missing_usage,
        push_constant_stages,
        ignored_flags,
        unavailable_bit,
        output_equality,
        mask_equality,
        width_mismatch,
        legacy_alias,
        unused_ignore,
    )
}
