geometry_msgs/Pose pose
float32 velocity
float32 shift_length
float32 distance
