"""Writing files whole, with a format version, and reading them back."""

from clarq_env._files.folders import contents, remove, write_folder
from clarq_env._files.plain_data import plain
from clarq_env._files.text import typed_number
from clarq_env._files.versions import check_version, read_versioned, versioned
from clarq_env._files.writing import (
    PARTIAL_SUFFIX,
    check_free,
    check_writable,
    csv_text,
    json_text,
    write_file,
)
