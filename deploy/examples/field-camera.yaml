# A USB camera in a field box, on a mobile link that comes and goes.
# Under systemd, the spool, the pictures and what was learned go to the service's state folder.
version: 1
name: north-gate                    # each board has its own: cpd/north-gate/alert

source:
  kind: opencv
  device: /dev/video0
  properties: {frame_width: 640, frame_height: 480, fps: 5}

ignore:
  - polygon: [[0, 0], [640, 0], [640, 90], [0, 90]]   # the sky

detector:
  preset: video

update_every: 10                    # spare the link

outputs:
  - kind: mqtt
    host: broker.example.org
    tls: true
    username: north-gate
    password_file: mqtt-password    # LoadCredential=mqtt-password:/etc/cpd/mqtt-password
    status_interval: 300
  - kind: pictures
    max_mib: 512
