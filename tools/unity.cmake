# Compiles three of the generated C++ libraries as one file each, which builds messages sooner.
# ./run includes this only with the pinned ROS wheels, whose generated code is known to allow it.
function(compile_as_one)
  foreach(library cpp fastrtps_c fastrtps_cpp)
    set_target_properties(${PROJECT_NAME}__rosidl_typesupport_${library}
      PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endforeach()
endfunction()
cmake_language(DEFER CALL compile_as_one)
