cmake_minimum_required(VERSION 3.16)
project(carve_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS "msg/*.msg")
rosidl_generate_interfaces(${PROJECT_NAME} ${messages}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # With only test/ on the path, and away from the sources, it is the installed package that is tested.
  function(add_tests name marker)
    ament_add_pytest_test(${name} test TIMEOUT 3600 WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
      ENV "PYTEST_ADDOPTS=-m '${marker}' -o pythonpath=test -n 2 --dist loadfile")
  endfunction()
  add_tests(live "live")
  add_tests(offline "not live")
endif()

# The generators install a Python package of this name. The sources join it, and have to come last
# so that their __init__.py replaces the generated, empty one.
ament_export_dependencies(rosidl_default_runtime)
ament_package()

install(DIRECTORY carve_ros/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY config msg DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/share")
install(DIRECTORY config launch DESTINATION "share/${PROJECT_NAME}"
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
install(PROGRAMS scripts/audit scripts/carve scripts/certifier DESTINATION "lib/${PROJECT_NAME}")
