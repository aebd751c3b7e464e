using Extra = VkPipelineCreateFlags2CreateInfo;
void set(VkPipelineCreateFlags2 &);
void look(const Extra &);
void take(VkPipelineCreateFlags2);

static VkPipelineCreateFlags2 left_out; // BUG: zero-pipeline-flags2
static VkPipelineCreateFlags2 changed = 0;
extern VkPipelineCreateFlags2 elsewhere;
struct Holder { VkPipelineCreateFlags2 flags = 0; Extra extra = {}; };
void defaulted(VkPipelineCreateFlags2 flags = 0);

void variables() {
    changed |= VK_PIPELINE_CREATE_2_DERIVATIVE_BIT;
    VkPipelineCreateFlags2 by_value{}; // BUG: zero-pipeline-flags2
    take(by_value);
    VkPipelineCreateFlags2 by_reference = 0, unknown = 0, captured = 0, aliased = 0;
    set(by_reference);
    something(unknown);
    run([&] { captured = 1; });
    auto &alias = aliased;
    alias |= 1;
    VkPipelineCreateFlags2 conditional = 0;
#ifdef DEBUG
#else
    conditional |= 1;
#endif
}

Extra structs(VkGraphicsPipelineCreateInfo &info, Holder *holder) {
    Extra looked_at{}; // BUG: zero-pipeline-flags2
    look(looked_at);
    Extra cleared; // BUG: zero-pipeline-flags2
    cleared.sType = VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO;
    Extra written = {};
    written.flags = 0; // BUG: zero-pipeline-flags2
    Extra positional = {VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, nullptr, 0}; // BUG: zero-pipeline-flags2
    Extra wiped;
    memset(&wiped, 0, sizeof wiped); // BUG: zero-pipeline-flags2
    Extra later = {.flags = 0};
    info.pNext = &later;
    for (int i = 0; i < 2; i++) later.flags |= 1 << i;
    holder->extra.flags = 0;
    Extra returned{};
    return returned;
}
