# A Basler camera with a 4 x 4 mosaic sensor over a moving web, triggered by the line.
# Needs the `pylon` extra.
version: 1
name: line-3

source:
  kind: pylon
  features:
    PixelFormat: Mono12p
    ExposureTime: 2000
    TriggerSelector: FrameStart
    TriggerSource: Line1
    TriggerMode: "On"
  when_behind: every                # each frame shows new material
  raw: {mosaic: 4}

no_signal_after: null               # the line may stand still

detector:
  preset: inline
  false_alarm_rate: 1e-7            # for each frame; at 20 a second, once in about six days

outputs:
  - kind: zmq                       # for the line's controller
    endpoint: "tcp://*:5556"
    curve:                          # both sides' files come from `cpd keys`
      secret_key_file: line-3.key_secret   # LoadCredential=line-3.key_secret:/etc/cpd/line-3.key_secret
      allowed_keys: allowed                # a folder with the controller's .key file
  - kind: jsonl                     # the record for quality control
    max_mib: 64
    keep: 10
