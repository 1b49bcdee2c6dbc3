cmake_minimum_required(VERSION 3.16)
project(autoware_adapi_v1_msgs)
set(dependencies builtin_interfaces)
include(../interfaces.cmake)
