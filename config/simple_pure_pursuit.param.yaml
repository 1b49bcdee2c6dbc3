# What controller:=simple_pure_pursuit changes in autoware.param.yaml. That controller has no limit
# on jerk, and brakes by the speed error times its speed_proportional_gain.
/**:
  ros__parameters:
    controller: simple_pure_pursuit
    braking_jerk_mps3: 0.0
    release_jerk_mps3: 0.0
    stopping_time_constant_s: 1.0  # 1 / speed_proportional_gain
