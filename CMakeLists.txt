cmake_minimum_required(VERSION 3.16)
project(csrukf_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)

# ament_python_install_package would clash with the generated package of the same name,
# whose __init__.py stands in for ours.
ament_get_python_install_dir(python_dir)
set(package_dir "${python_dir}/${PROJECT_NAME}")
foreach(layer filtering tracking inputs simulation viewer evaluation site live ros cli)
  install(DIRECTORY ${PROJECT_NAME}/${layer} DESTINATION ${package_dir} PATTERN "*.pyc" EXCLUDE)
endforeach()
foreach(module dependencies errors notebook version)
  install(FILES ${PROJECT_NAME}/${module}.py DESTINATION ${package_dir})
endforeach()
install(FILES requirements.txt DESTINATION ${package_dir})
install(FILES ${messages} DESTINATION ${package_dir}/definitions)
install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

# apt's colcon runs under the system's Python, so CMake may not have found the active environment's.
if(DEFINED ENV{VIRTUAL_ENV})
  set(python "$ENV{VIRTUAL_ENV}/bin/python3")
else()
  set(python "${Python3_EXECUTABLE}")
endif()

function(install_command name entry_point)
  configure_file(resource/command.in commands/${name} @ONLY)
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/commands/${name}" DESTINATION lib/${PROJECT_NAME})
endfunction()
install_command(csrukf main)
install_command(csrukf_node node)
install_command(csrukf_serial serial)
install_command(csrukf_simulator simulator)
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/commands/csrukf" DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # scripts/test builds the drivers' and nav2's interfaces for the remaining tests.
  ament_add_pytest_test(pytest test TIMEOUT 1200 WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
    ENV "CSRUKF_TEST_OWN_INTERFACES_ONLY=1")
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
