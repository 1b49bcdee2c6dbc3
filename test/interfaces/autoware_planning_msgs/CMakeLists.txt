cmake_minimum_required(VERSION 3.16)
project(autoware_planning_msgs)
set(dependencies builtin_interfaces geometry_msgs std_msgs)
include(../interfaces.cmake)
