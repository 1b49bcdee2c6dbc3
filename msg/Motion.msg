# The motion of the centre of the ego's footprint, to be interpolated linearly. Empty means none.
# An ego whose last speed is zero stays there.

float64[] time_s  # from the stamp of the message that holds it; increases
float64[] x_m
float64[] y_m
float64[] yaw_rad    # of the body
float64[] speed_mps  # along the path, so not negative even in reverse
