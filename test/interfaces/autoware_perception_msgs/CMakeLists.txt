cmake_minimum_required(VERSION 3.16)
project(autoware_perception_msgs)
set(dependencies builtin_interfaces geometry_msgs std_msgs unique_identifier_msgs)
include(../interfaces.cmake)
