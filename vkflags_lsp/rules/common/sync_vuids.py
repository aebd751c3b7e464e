"""The numbers of the VUIDs that pair accesses with stages. vk.xml does not hold them."""

from registry_cache import Bit

_SUBPASS = {"VkSubpassDependency": ("00868", "00869"), "VkSubpassDependency2": ("03088", "03089")}
_BARRIERS = {
    "pMemoryBarriers": ("02815", "02816"),
    "pBufferMemoryBarriers": ("02817", "02818"),
    "pImageMemoryBarriers": ("02819", "02820"),
}
_SYNC2 = (
    "VkMemoryBarrier2",
    "VkBufferMemoryBarrier2",
    "VkImageMemoryBarrier2",
    "VkMemoryRangeBarrierKHR",
)
_BY_ACCESS = {
    "INDIRECT_COMMAND_READ_BIT": "03900",
    "INDEX_READ_BIT": "03901",
    "VERTEX_ATTRIBUTE_READ_BIT": "03902",
    "INPUT_ATTACHMENT_READ_BIT": "03903",
    "UNIFORM_READ_BIT": "03904",
    "SHADER_SAMPLED_READ_BIT": "03905",
    "SHADER_STORAGE_READ_BIT": "03906",
    "SHADER_STORAGE_WRITE_BIT": "03907",
    "SHADER_READ_BIT": "07454",
    "SHADER_WRITE_BIT": "03909",
    "COLOR_ATTACHMENT_READ_BIT": "03910",
    "COLOR_ATTACHMENT_WRITE_BIT": "03911",
    "DEPTH_STENCIL_ATTACHMENT_READ_BIT": "03912",
    "DEPTH_STENCIL_ATTACHMENT_WRITE_BIT": "03913",
    "TRANSFER_READ_BIT": "03914",
    "TRANSFER_WRITE_BIT": "03915",
    "HOST_READ_BIT": "03916",
    "HOST_WRITE_BIT": "03917",
    "CONDITIONAL_RENDERING_READ_BIT_EXT": "03918",
    "FRAGMENT_DENSITY_MAP_READ_BIT_EXT": "03919",
    "TRANSFORM_FEEDBACK_WRITE_BIT_EXT": "03920",
    "TRANSFORM_FEEDBACK_COUNTER_READ_BIT_EXT": "04747",
    "TRANSFORM_FEEDBACK_COUNTER_WRITE_BIT_EXT": "03922",
    "FRAGMENT_SHADING_RATE_ATTACHMENT_READ_BIT_KHR": "03923",
    "INVOCATION_MASK_READ_BIT_HUAWEI": "04994",
    "COMMAND_PREPROCESS_READ_BIT_EXT": "03924",
    "COMMAND_PREPROCESS_WRITE_BIT_EXT": "03925",
    "COLOR_ATTACHMENT_READ_NONCOHERENT_BIT_EXT": "03926",
    "ACCELERATION_STRUCTURE_READ_BIT_KHR": "03927",
    "ACCELERATION_STRUCTURE_WRITE_BIT_KHR": "03928",
    "SHADER_BINDING_TABLE_READ_BIT_KHR": "07272",
    "VIDEO_DECODE_READ_BIT_KHR": "04858",
    "VIDEO_DECODE_WRITE_BIT_KHR": "04859",
    "VIDEO_ENCODE_READ_BIT_KHR": "04860",
    "VIDEO_ENCODE_WRITE_BIT_KHR": "04861",
    "OPTICAL_FLOW_READ_BIT_NV": "07455",
    "OPTICAL_FLOW_WRITE_BIT_NV": "07456",
    "MICROMAP_WRITE_BIT_EXT": "07457",
    "MICROMAP_READ_BIT_EXT": "07458",
    "DESCRIPTOR_BUFFER_READ_BIT_EXT": "08118",
    "SHADER_TILE_ATTACHMENT_READ_BIT_QCOM": "10670",
    "SHADER_TILE_ATTACHMENT_WRITE_BIT_QCOM": "10671",
    "MEMORY_DECOMPRESSION_READ_BIT_EXT": "11771",
    "MEMORY_DECOMPRESSION_WRITE_BIT_EXT": "11772",
    "SAMPLER_HEAP_READ_BIT_EXT": "11294",
    "RESOURCE_HEAP_READ_BIT_EXT": "11294",
}


def is_sync2(struct: str) -> bool:
    """Whether a struct has a VUID for each access. `SyncTable.can_perform` asks for this."""
    return struct in _SYNC2


def struct_vuid(struct: str, member: str, access: Bit) -> str | None:
    if struct in _SUBPASS:
        number: str | None = _SUBPASS[struct][member.startswith("dst")]
    elif is_sync2(struct):
        wide = access if access.family.width == 64 else access.twin or access
        number = _BY_ACCESS.get(wide.name.removeprefix("VK_ACCESS_2_"))
    else:
        return None
    return number and f"VUID-{struct}-{member}-{number}"


def barrier_vuid(command: str, array: str, member: str) -> str:
    anchor = member if array == "pMemoryBarriers" else array
    return f"VUID-{command}-{anchor}-{_BARRIERS[array][member.startswith('dst')]}"
