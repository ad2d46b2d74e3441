"""The default optimizer for shots; docs/method.md states its method.

Each module opens with its constants. They were tuned on other pencils than the benchmark's.
"""
