# Parameters of the certifier beside Autoware. autoware.launch.py adds the map, the types of the
# candidate and the objects, the mode and the vehicle's size. Put your changes in a file of this form
# and pass it as params_file:=. Any key of default.yaml may stand there, and wins over `config`.
/**:
  ros__parameters:
    config: conservative     # Autoware's own gaps, agents that may speed up, no proxy roles
    map_frame: map
    solver: greedy           # or exact, which improves on greedy within the latency budget
    verify: true             # nothing is published as certified unless the verifier passes it
    # A light on the route that is not reported is a stop. With no source of signals, give "".
    signals_type: autoware_perception_msgs/msg/TrafficLightGroupArray
    max_path_offset_m: 2.0   # a trajectory that passes further from the ego is invalid
    max_road_grade: 0.12     # what is above or below the path stays, if this grade could join them

    # The vehicle, as Universe's trajectory follower drives it with its stock parameters.
    # These win over `config`, so put your own vehicle's values in your params_file.
    controller: trajectory_follower
    braking_jerk_mps3: 5.0
    release_jerk_mps3: 2.0
    faster_than_planned: false  # true: the gate may order more speed than the plan has

    # The rule-based planner's trajectory already stops before a vetoed conflict.
    lift_stops: false        # true: certify that trajectory without its stop
    lift_distance_m: 10.0    # only if the conflict begins within this distance of the stop
    lift_speed_mps: 4.0      # speed at which to go on, if the ego is not faster

    autoware_trajectories: true  # repair and fallback also as Autoware Trajectory
    planning_factors: true       # publish our stops, and read why the intersection module stops
    operation_mode: true         # brake nothing while a person drives
    velocity_limit: false        # true: an active fallback makes Autoware brake
    publish_map: true            # latched, so that a bag is enough to audit
