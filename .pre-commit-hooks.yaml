- id: vkflags
  name: vkflags
  description: Find misuse of Vulkan's bit flags in C and C++.
  entry: vkflags check
  # What follows is a file's name, even if it starts with a dash.
  args: ["--"]
  language: python
  files: '(?i)\.(c|cc|cpp|cxx|c\+\+|cp|m|mm|cu|h|hh|hpp|hxx|h\+\+|cuh|inl|ipp|tpp|tcc|cppm|ccm|cxxm|ixx)$'
  # One run indexes the project once, and uses several cores by itself.
  require_serial: true
