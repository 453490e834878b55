"""Settings that the tests of restoration share."""

# Turns on the load model of the case restoration-10.
HOT_AFTERNOON = {"restoration.start": "2018-07-03 12:00", "restoration.load_factor": 0.8}
