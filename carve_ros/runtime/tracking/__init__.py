"""What earlier cycles tell about the scene."""
