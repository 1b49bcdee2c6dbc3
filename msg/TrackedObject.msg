# One road user. The position is the centre of its footprint.

string id           # the same from one message to the next
string kind         # car, truck, bus, trailer, motorcycle, bicycle, pedestrian; else unknown
float64 x_m
float64 y_m
float64 yaw_rad
float64 speed_mps   # along the yaw; may be negative
float64 length_m    # 0 if not known
float64 width_m     # 0 if not known
string role         # priority, equal or yielding; empty: the map and the signals decide
float64[] path_x_m  # where it goes when it is on no lane; empty: straight on
float64[] path_y_m
