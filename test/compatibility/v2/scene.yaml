schema_version: 2
ego:
  length: 4.5
  width: 1.8
  trajectory:
    - {x: 0, y: 0, speed: 9}
    - {x: 80, y: 0, speed: 9}
agents:
  - {id: van, kind: car, x: 35, y: 40, yaw: -1.5708, speed: 8, length: 5.5, width: 2, role: yielding}
  - {id: parked, kind: car, x: 60, y: -6, yaw: 1.5708, speed: 0, length: 4, width: 2, role: priority}
signals_expected: true
accelerations: {van: -0.6}
staying: [parked]
halted: true
