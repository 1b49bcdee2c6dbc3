"""The live ROS 2 nodes: thin rclpy shells around the pipeline and the audit."""
