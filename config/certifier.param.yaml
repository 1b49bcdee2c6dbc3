# Parameters of the certifier node, with their defaults. Copy this file and pass the copy as
# params_file:=. Any key of default.yaml may be added here, and then wins over `config`.
/**:
  ros__parameters:
    map: ""                  # Lanelet2 .osm file; with none, agents go along their given paths
    config: default          # the method's values: default, conservative, or a file like them
    map_frame: map           # an input in another frame is refused
    solver: greedy           # or exact, which improves on greedy within the latency budget
    verify: true             # nothing is published as certified unless the verifier passes it

    candidate_type: carve_ros/msg/CandidateManeuver
    objects_type: carve_ros/msg/TrackedObjects
    signals_type: ""         # our own TrackedObjects carries the signals

    publish_map: true        # latched, so that a bag is enough to audit
