# SPDX-License-Identifier: GPL-2.0
"""Support shared by the Python tests."""
