"""Writing files whole, with a format version, and reading them back."""

from clarq_env._files.folders import contents
from clarq_env._files.folders import remove
from clarq_env._files.folders import write_folder
from clarq_env._files.plain_data import plain
from clarq_env._files.text import typed_number
from clarq_env._files.versions import check_version
from clarq_env._files.versions import read_versioned
from clarq_env._files.versions import versioned
from clarq_env._files.writing import PARTIAL_SUFFIX
from clarq_env._files.writing import check_free
from clarq_env._files.writing import check_writable
from clarq_env._files.writing import csv_text
from clarq_env._files.writing import json_text
from clarq_env._files.writing import write_file

__all__ = ['PARTIAL_SUFFIX', 'check_free', 'check_version', 'check_writable', 'contents', 'csv_text', 'json_text', 'plain', 'read_versioned', 'remove', 'typed_number', 'versioned', 'write_file', 'write_folder']
