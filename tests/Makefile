# SPDX-License-Identifier: GPL-2.0
#
# Included by the top Makefile. Documentation/testing.md describes the targets.

CACHE	:= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/kmodbus
HARNESS	:= $(CACHE)/tools/kselftest
KERNELS	:= 6.1 6.12
JOBS	 = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

# The kselftests run on every kernel unless KERNEL names one.
KSELFTEST_KERNELS := $(or $(KERNEL),$(KERNELS))
VM_KERNEL	  := $(or $(KERNEL),$(firstword $(KERNELS)))
STRESS_KERNEL	  := $(or $(KERNEL),$(lastword $(KERNELS)))

export KMODBUS_BUILD := $(O)
VM := tests/vm/run
DEBUG_VM := $(VM) --kernel debug --product module --timeout 3000

# $(call chosen,GLOB): the files whose names contain T.
chosen = $(strip $(foreach f,$(sort $(wildcard $1)), \
		$(if $(findstring $(or $(T),.),$(notdir $f)),$f)))

$(CACHE)/%:
	@tests/tools/cache.sh $* >/dev/null

MODULES := $(addprefix module-,$(KERNELS))
.PHONY: $(MODULES)
$(MODULES): module-%: $(O)/include | $(CACHE)/linux-%
	@$(MAKE) module KDIR=$(CACHE)/linux-$*/build

# cache.sh is asked each time, as it knows when the configuration has changed.
.PHONY: module-debug debug-kernel
debug-kernel:
	@tests/tools/setup.sh build vm debug
	@tests/tools/cache.sh linux-debug >/dev/null
module-debug: debug-kernel $(O)/include
	@$(MAKE) module KDIR=$(CACHE)/linux-debug/build \
		KBUILD_FLAGS='UBSAN_SANITIZE=y CONFIG_FRAME_WARN=2048'

# What each part needs built

UNIT_SUPPORT := $(call objects,$(filter-out %_test.c,$(wildcard tests/unit/*.c)))
UNIT_TESTS   := $(patsubst %.c,$(O)/%,$(call chosen,tests/unit/*_test.c))
NATIVE_TOOLS := $(patsubst tests/native/%.c,$(O)/tests/%,$(wildcard tests/native/*.c))
KSELFTESTS   := $(basename $(notdir $(call chosen,tests/kselftest/*_test.c)))
QUICK_KSELFTESTS := $(filter-out crowd_test,$(KSELFTESTS))
DEBUG_TESTS  := $(basename $(notdir $(call chosen,tests/debug/*_test.c)))

$(O)/obj/tests/%.o: TEST_CFLAGS := -isystem $(HARNESS) -Wno-missing-prototypes -Wno-shadow
$(call objects,$(wildcard tests/unit/*.c tests/native/*.c)): | $(CACHE)/tools

$(UNIT_TESTS): $(O)/%: $(O)/obj/%.o $(UNIT_SUPPORT) $(O)/libdaemon.a
	$(call link,$(ALL_LIBS))

$(NATIVE_TOOLS): $(O)/tests/%: $(O)/obj/tests/native/%.o $(O)/libdaemon.a
	$(call link,$(ALL_LIBS))

# $(call kselftests,FOLDER,BITS,TESTS)
define kselftests
	@mkdir -p $(O)/tests/$1-$2
	+$(Q)$(MAKE) $(if $(Q),-s) -C tests/$1 -f ../tools/kselftest.mk \
		HARNESS=$(HARNESS) OUTPUT=$(O)/tests/$1-$2 TESTS='$3' \
		CFLAGS='$(BASE_FLAGS) -m$2 -O2 -g -Wall $(WERROR) -isystem $(HARNESS)' LDFLAGS=
endef

.PHONY: kselftests-64 kselftests-32 debug-tests
kselftests-64 kselftests-32: kselftests-%: | $(CACHE)/tools
	$(call kselftests,kselftest,$*,$(KSELFTESTS))
debug-tests: | $(CACHE)/tools
	$(call kselftests,debug,64,$(DEBUG_TESTS))

# "make test" runs PARTS. The slow ones have to be asked for.
PARTS	   := unit native kselftest e2e vm
DEBUG_PARTS := debug-kselftest debug-chaos stress
LONG_PARTS := crash soak scale
SLOW_PARTS := $(DEBUG_PARTS) $(LONG_PARTS)
HOST_PARTS := unit native soak
PART_GOALS := $(addprefix test-,$(PARTS) $(SLOW_PARTS))

.PHONY: $(addprefix build-,$(PARTS) $(SLOW_PARTS))
build-unit: $(UNIT_TESTS)
build-native: programs $(NATIVE_TOOLS)
build-kselftest: kselftests-64 kselftests-32 $(addprefix module-,$(KSELFTEST_KERNELS))
build-e2e: programs $(NATIVE_TOOLS) module-$(VM_KERNEL)
build-vm: | $(CACHE)/linux-$(VM_KERNEL)
build-debug-kselftest: kselftests-64 module-debug programs
build-debug-chaos: debug-tests module-debug
build-stress: debug-tests module-$(STRESS_KERNEL)
build-crash build-scale: build-e2e
build-soak: build-native

# What each part runs. A suite is one log in results/, and one boot at most.

files-unit	:= $(UNIT_TESTS)
files-native	:= $(call chosen,tests/native/test_*.py tests/tools/test_*.py)
files-kselftest	:= $(addprefix $(O)/tests/kselftest-,$(KSELFTESTS:%=64/%) $(QUICK_KSELFTESTS:%=32/%))
files-e2e	:= $(call chosen,tests/e2e/test_*.py)
files-vm	:= $(call chosen,tests/vm/test_*.py)
files-debug-kselftest := $(addprefix $(O)/tests/kselftest-64/,$(QUICK_KSELFTESTS))
files-debug-chaos     := $(addprefix $(O)/tests/debug-64/,$(DEBUG_TESTS))
files-stress	:= $(filter %/stress_test,$(files-debug-chaos))
files-crash	:= $(call chosen,tests/long/test_crash.py)
files-soak	:= $(call chosen,tests/long/test_soak.py)
files-scale	:= $(call chosen,tests/long/test_scale.py)

suites-kselftest := $(addprefix kselftest-,$(KSELFTEST_KERNELS))
suites = $(foreach p,$1,$(or $(suites-$p),$p))

# $(call suite,NAME,PART,COMMAND that runs its arguments)
suite = tests/tools/tally.py record $(O)/results/$1.tap $3 tests/tools/each.sh $(files-$2)

run-unit	= $(call suite,unit,unit)
run-native	= $(call suite,native,native)
run-kselftest	= $(foreach k,$(KSELFTEST_KERNELS), \
		    $(call suite,kselftest-$k,kselftest,$(VM) --kernel $k --product module);) :
run-e2e		= $(call suite,e2e,e2e,$(VM) --kernel $(VM_KERNEL))
run-vm		= $(call suite,vm,vm,env KMODBUS_KERNEL=$(VM_KERNEL))
run-debug-kselftest = $(call suite,debug-kselftest,debug-kselftest,$(DEBUG_VM))
run-debug-chaos     = $(call suite,debug-chaos,debug-chaos,$(DEBUG_VM))
run-stress	= $(call suite,stress,stress,$(VM) --kernel $(STRESS_KERNEL) --product module)
run-crash	= $(call suite,crash,crash,$(VM) --kernel $(VM_KERNEL))
run-soak	= $(call suite,soak,soak)
run-scale	= $(call suite,scale,scale,$(VM) --kernel $(VM_KERNEL))

# Two lanes of about the same length: the longest part of a goal, and the rest in turn.
LONGEST := e2e crash debug-chaos
.PHONY: lane-longest lane-rest
lane-longest:
	@$(foreach p,$(filter $(LONGEST),$(RUN)),$(run-$p);)
lane-rest:
	@$(foreach p,$(filter-out $(LONGEST),$(RUN)),$(run-$p);)

having_files = $(foreach p,$1,$(if $(strip $(files-$p)),$p))

.PHONY: test test-long test-debug $(PART_GOALS)
test: RUN := $(call having_files,$(PARTS))
test-long: RUN := $(call having_files,$(LONG_PARTS))
test-debug: RUN := $(call having_files,$(DEBUG_PARTS))
$(PART_GOALS): RUN = $(call having_files,$(@:test-%=%))
test test-long test-debug $(PART_GOALS):
	$(if $(strip $(RUN)),,$(error No test file $(if $(T),has '$(T)' in its name,was found)))
	@tests/tools/setup.sh build test $(if $(filter-out $(HOST_PARTS),$(RUN)),vm)
	@$(MAKE) $(JOBS) $(addprefix build-,$(RUN))
	@rm -rf $(O)/results
	@$(MAKE) -s $(JOBS) lane-longest lane-rest RUN='$(RUN)'
	@tests/tools/tally.py sum $(patsubst %,$(O)/results/%.tap,$(call suites,$(RUN)))

.PHONY: vm-product vm demo
vm-product:
	@tests/tools/setup.sh build vm
	@$(MAKE) $(JOBS) programs module-$(VM_KERNEL)

vm: vm-product
	@$(VM) --kernel $(VM_KERNEL) $(if $(CMD),bash -c "$$CMD",--interactive bash)

demo: vm-product
	@echo "Booting Debian's Linux $(VM_KERNEL) in a virtual machine"
	@$(VM) --kernel $(VM_KERNEL) $$([ -t 0 ] && [ -t 1 ] && echo --interactive) \
		tests/demo/demo.sh

# Lint. It builds apart, because its flags differ.

.PHONY: lint modules-check lint-programs lint-style sparse
lint:
	@tests/tools/setup.sh build test vm lint
	@$(MAKE) $(JOBS) -k lint-style lint-programs modules-check

modules-check:
	@$(MAKE) O=$(O)/lint $(MODULES) KBUILD_FLAGS='W=1 C=2 KCFLAGS=-Werror CF=-Wsparse-error'

lint-programs:
	@$(MAKE) O=$(O)/lint WERROR=-Werror CFLAGS='-O2 -Werror' sparse programs build-unit \
		build-bench build-native $(if $(KSELFTESTS),kselftests-64 kselftests-32) debug-tests

# The exceptions are for the headers of glibc and gcc.
sparse: libraries
	@for file in $(wildcard daemon/*.c daemon/*/*.c udev/*.c Documentation/examples/*.c); do \
		sparse -Wsparse-error -gcc-base-dir $$($(CC) -print-file-name=) \
			-D__STDC_NO_VLA__ $(ALL_CFLAGS) -Wno-undef -Wno-non-pointer-null \
			$$file || failed=1; \
	done; exit $${failed:-0}

lint-style: | $(CACHE)/tools
	@tests/tools/lint.sh $(CACHE)/tools/scripts/checkpatch.pl
