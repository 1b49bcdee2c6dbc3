uint16 type
unique_identifier_msgs/UUID object_id
autoware_perception_msgs/PredictedPath predicted_path
float32 ttc_begin
float32 ttc_end
geometry_msgs/Point[] points
bool is_safe
