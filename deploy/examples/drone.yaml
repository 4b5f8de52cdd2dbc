# A survey drone that flies the same waypoints again and again; see docs/revisit.md.
# The flight computer sends each capture with the waypoint as `scene` and its pose as `meta`.
# Under systemd, the scenes and the alerts go to the service's state folder; else set `state_dir`.
version: 1
name: drone-1

source:
  kind: zmq
  endpoint: "tcp://127.0.0.1:5555"
  when_behind: every                # a skipped capture is a waypoint not looked at
  raw: {align: true}                # for a camera with a lens for each band

bands:
  names: [blue, green, red, nir, red edge]

no_signal_after: null               # waypoints may be minutes apart

detector:
  preset: revisit
  min_area: 50                      # pixels

scenes:
  in_memory: 1                      # the next visit is a flight away
  max_mib: 8192                     # about 650 waypoints of 1280 x 960 x 5 in 16 bits

outputs:
  - kind: zmq                       # for the autopilot, which may go for a closer look
    endpoint: "tcp://127.0.0.1:5556"
  - kind: spool                     # for `cpd pack` and the telemetry link
  - kind: jsonl                     # in full, for after the landing
