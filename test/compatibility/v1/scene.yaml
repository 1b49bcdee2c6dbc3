# The ego would cross just ahead of a van that has to give way to it. SI units, yaw in radians.
ego:
  length: 4.5
  width: 1.8
  trajectory:
    - {x: 0, y: 0, speed: 9}
    - {x: 80, y: 0, speed: 9}
agents:
  - {id: van, kind: car, x: 35, y: 40, yaw: -1.5708, speed: 8, length: 5.5, width: 2, role: yielding}
