# Each NAME.c becomes the target example_NAME and the program build/examples/schemes/NAME.
foreach(name advection advection_2d diffusion wave)
  add_executable(example_${name} ${name}.c)
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(example_${name} PRIVATE terrace terrace_warnings)
endforeach()
