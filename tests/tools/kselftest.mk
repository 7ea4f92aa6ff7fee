# SPDX-License-Identifier: GPL-2.0
#
# Builds tests/kselftest/ or tests/debug/ with the kernel's lib.mk. tests/Makefile sets
# the variables.

TEST_GEN_PROGS := $(TESTS)
LOCAL_HDRS := $(wildcard *.h ../kselftest/*.h ../../include/linux/*.h)

include $(HARNESS)/lib.mk

$(TEST_GEN_PROGS): $(filter-out %_test.c,$(sort $(abspath $(wildcard *.c ../kselftest/*.c))))
