"""The largest inputs that are accepted. Each is checked before memory is allocated for it."""

MAX_BLOCKLENGTH = 200_000
MAX_PAYLOAD_BITS = 10_000_000
MAX_POWER_LEVELS = 16
MAX_UPLINK_SLOTS = 10_000
MAX_ATTEMPTS = 1_000
MAX_LIVE_ATTEMPTS = 16
MAX_ANTENNAS = 256
MAX_K_FACTOR = 1000
MAX_SUBBANDS = 64
MAX_MARKOV_STATES = 512
MAX_REPORTED_PAIRS = 1_000_000  # reports x the most true SNRs behind one
MAX_SNRS_A_REPORT = 10_000
MAX_BATCH_SNRS = 1 << 26  # frames of a vector x the true SNRs that each may have
MAX_MEASURED_POINTS = 100_000
MAX_TRACE_ROWS = 5_000_000
MAX_TRACE_FILE_BYTES = 1 << 30
MAX_JSON_DOCUMENT_CHARACTERS = 128 << 20  # parsed, a document takes ten times its size
MAX_TABLE_COLUMNS = 10_000  # of JSON and arrays, where each needs a name made for it
MAX_SCENARIO_FILE_BYTES = 16 << 20
MAX_ENVS = 1 << 20
MAX_MASK_ENTRIES = 1 << 31
MAX_SAMPLES = 1 << 20
DEFAULT_SAMPLES = 4096  # here, so that `clarq --help` can show it without loading the oracle
DEFAULT_EPISODES = 256

# Together these two keep every linear SNR, and its square, far inside float64's range.
MAX_ABS_SNR_DB = 200.0
POWER_LEVEL_RANGE = (1e-30, 1e30)
