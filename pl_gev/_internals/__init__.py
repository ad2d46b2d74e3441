"""Every use of another library's private names, in one file for each library.

Each is here because the library has no public way. ``tests/project/test_internals.py`` checks that
they still work, and that no other file uses one. ``pyproject.toml`` bounds the versions.
"""
