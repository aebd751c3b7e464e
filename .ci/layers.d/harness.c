// Runs the case that its argument names, and prints the VUID of each error of the layers.
#define _GNU_SOURCE
#define VK_USE_PLATFORM_XCB_KHR
#include "harness.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "comp.h"
#include "frag.h"
#include "vert.h"

VkPhysicalDevice adapter;
VkDevice gpu;
VkCommandBuffer cb;
VkShaderModule vertex_code, fragment_code, compute_code;
static VkInstance instance;

static void need(int done, const char *what) {
    if (!done) {
        fprintf(stderr, "harness: no %s\n", what);
        exit(2);
    }
}

// VK_TRUE keeps the call from the driver, so a bad call must be the last of its case. A hazard does
// the driver no harm, and its case goes on.
static VkBool32 report(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT type,
                       const VkDebugUtilsMessengerCallbackDataEXT *data, void *unused) {
    puts(data->pMessageIdName);
    fprintf(stderr, "%s\n", data->pMessage);
    fflush(stdout);
    return strncmp(data->pMessageIdName, "SYNC-", 5) != 0;
}

static VkShaderModule module(const uint32_t *code, size_t size) {
    VkShaderModuleCreateInfo info = {TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = size, .pCode = code};
    VkShaderModule made;
    need(!vkCreateShaderModule(gpu, &info, NULL, &made), "shader module");
    return made;
}

VkSurfaceKHR window(void) {
    xcb_connection_t *server = xcb_connect(NULL, NULL);
    need(!xcb_connection_has_error(server), "X server");
    xcb_screen_t *screen = xcb_setup_roots_iterator(xcb_get_setup(server)).data;
    VkXcbSurfaceCreateInfoKHR info = {TYPE(XCB_SURFACE_CREATE_INFO_KHR), .connection = server, .window = xcb_generate_id(server)};
    xcb_create_window(server, 0, info.window, screen->root, 0, 0, SIDE, SIDE, 0, XCB_WINDOW_CLASS_INPUT_OUTPUT, screen->root_visual, 0, NULL);
    VkSurfaceKHR made;
    need(!vkCreateXcbSurfaceKHR(instance, &info, NULL, &made), "surface");
    return made;
}

static void open_instance(void) {
    const char *layer = "VK_LAYER_KHRONOS_validation";
    const char *extensions[] = {"VK_EXT_debug_utils", "VK_KHR_surface", "VK_KHR_xcb_surface"};
    VkApplicationInfo application = {TYPE(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_3};
    VkInstanceCreateInfo info = {TYPE(INSTANCE_CREATE_INFO), NULL, 0, &application, 1, &layer, 3, extensions};
    need(!vkCreateInstance(&info, NULL, &instance), "instance with the validation layers");

    VkDebugUtilsMessengerCreateInfoEXT listener = {
        TYPE(DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT), .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, .pfnUserCallback = report};
    PFN_vkCreateDebugUtilsMessengerEXT listen = (void *)vkGetInstanceProcAddr(instance, "vkCreateDebugUtilsMessengerEXT");
    VkDebugUtilsMessengerEXT messenger;
    need(!listen(instance, &listener, NULL, &messenger), "messenger");
}

// With every core feature that the driver has.
static void open_device(void) {
    uint32_t count = 1;
    need(vkEnumeratePhysicalDevices(instance, &count, &adapter) >= 0 && count, "physical device");
    VkPhysicalDeviceVulkan13Features of13 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_3_FEATURES)};
    VkPhysicalDeviceVulkan12Features of12 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), &of13};
    VkPhysicalDeviceVulkan11Features of11 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_1_FEATURES), &of12};
    VkPhysicalDeviceFeatures2 features = {TYPE(PHYSICAL_DEVICE_FEATURES_2), &of11};
    vkGetPhysicalDeviceFeatures2(adapter, &features);
    const char *extensions[] = {"VK_KHR_swapchain", "VK_KHR_swapchain_mutable_format", "VK_KHR_push_descriptor"};
    VkDeviceQueueCreateInfo queue = {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {TYPE(DEVICE_CREATE_INFO), &features, 0, 1, &queue, 0, NULL, 3, extensions};
    need(!vkCreateDevice(adapter, &info, NULL, &gpu), "device");
}

int main(int argc, char **argv) {
    void (*chosen)(void) = argc == 2 ? dlsym(RTLD_DEFAULT, argv[1]) : NULL;
    need(chosen != NULL, "such case");
    open_instance();
    open_device();
    vertex_code = module(vert, sizeof vert);
    fragment_code = module(frag, sizeof frag);
    compute_code = module(comp, sizeof comp);
    cb = commands(0);
    need(!vkBeginCommandBuffer(cb, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO)}), "recording");
    chosen();
    _Exit(0);
}
