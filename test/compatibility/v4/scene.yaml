schema_version: 4
ego:
  length: 4.5
  width: 1.8
  z: 0.0
  trajectory:
    - {x: 0, y: 0, speed: 9}
    - {x: 80, y: 0, speed: 9}
agents:
  - {id: van, kind: car, x: 45, y: 50, yaw: -1.5708, speed: 8, length: 5.5, width: 2, role: yielding}
