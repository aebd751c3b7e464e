"""The constants of the Vulkan Memory Allocator, whose header is often outside a project.

Those that are listed have had the same value in every release that has them.
"""

DEDICATED_MEMORY, NEVER_ALLOCATE, MAPPED, UPPER_ADDRESS = 0x1, 0x2, 0x4, 0x40
SEQUENTIAL_WRITE, RANDOM, ALLOW_TRANSFER_INSTEAD = 0x400, 0x800, 0x1000
HOST_ACCESS = SEQUENTIAL_WRITE | RANDOM

BITS = {
    value: f"VMA_ALLOCATION_CREATE_{name}_BIT"
    for name, value in {
        "DEDICATED_MEMORY": DEDICATED_MEMORY,
        "NEVER_ALLOCATE": NEVER_ALLOCATE,
        "MAPPED": MAPPED,
        "USER_DATA_COPY_STRING": 0x20,
        "UPPER_ADDRESS": UPPER_ADDRESS,
        "DONT_BIND": 0x80,
        "WITHIN_BUDGET": 0x100,
        "CAN_ALIAS": 0x200,
        "HOST_ACCESS_SEQUENTIAL_WRITE": SEQUENTIAL_WRITE,
        "HOST_ACCESS_RANDOM": RANDOM,
        "HOST_ACCESS_ALLOW_TRANSFER_INSTEAD": ALLOW_TRANSFER_INSTEAD,
        "STRATEGY_MIN_MEMORY": 0x10000,
    }.items()
}
USAGES = [
    f"VMA_MEMORY_USAGE_{name}"
    for name in """UNKNOWN GPU_ONLY CPU_ONLY CPU_TO_GPU GPU_TO_CPU CPU_COPY GPU_LAZILY_ALLOCATED
    AUTO AUTO_PREFER_DEVICE AUTO_PREFER_HOST""".split()
]
AUTOMATIC = frozenset(value for value, name in enumerate(USAGES) if "AUTO" in name)
# These ask for no host visible memory, whatever the flags.
OF_THE_DEVICE = frozenset((0, 1, 6))

# Each with its value and its type
CONSTANTS = {name: (value, "VmaAllocationCreateFlags") for value, name in BITS.items()} | {
    name: (value, "VmaMemoryUsage") for value, name in enumerate(USAGES)
}
