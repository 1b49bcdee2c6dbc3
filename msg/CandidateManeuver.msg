# The maneuver to certify. Points are centres of the ego's footprint; the first is where it is at
# the stamp. To reverse, give them in the order of travel, with positive speeds and the body's yaw.

std_msgs/Header header   # the instant of the first point, and the map's frame
string name              # tells apart candidates that share the topic; may be empty
float64 length_m
float64 width_m
float64 speed_limit_mps  # bounds speed_up; 0 if not given

# One entry for each point, at least two. Speed changes at a constant rate between points.
float64[] x_m
float64[] y_m
float64[] speed_mps      # not negative
float64[] yaw_rad        # empty: the direction of the path
float64[] time_s         # from the stamp, used where it increases; empty: from distance and speed
