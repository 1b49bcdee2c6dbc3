cmake_minimum_required(VERSION 3.16)
project(autoware_internal_planning_msgs)
set(dependencies autoware_perception_msgs autoware_planning_msgs autoware_vehicle_msgs
  builtin_interfaces geometry_msgs std_msgs unique_identifier_msgs)
include(../interfaces.cmake)
