# SPDX-License-Identifier: GPL-2.0
#
# Builds tests/kselftest/ or tests/debug/ with the kernel's lib.mk. tests/Makefile sets
# the variables.

TEST_GEN_PROGS := $(TESTS)
LOCAL_HDRS := $(wildcard *.h ../kselftest/*.h ../../include/linux/*.h)

include $(HARNESS)/lib.mk

SUPPORT := $(sort $(notdir $(filter-out %_test.c,$(wildcard *.c ../kselftest/*.c))))
vpath %.c ../kselftest

$(TEST_GEN_PROGS): $(SUPPORT:%.c=$(OUTPUT)/%.o)

$(OUTPUT)/%.o: %.c $(LOCAL_HDRS)
	$(COMPILE.c) $< -o $@
