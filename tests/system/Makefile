# SPDX-License-Identifier: GPL-2.0
#
# Included by the top Makefile: the tests of what is shipped, and the builds for ARM.

ARCHES := arm64 armhf
CROSS  := $(addprefix cross-,$(ARCHES))
TRIPLET-arm64 := aarch64-linux-gnu
TRIPLET-armhf := arm-linux-gnueabihf

.PHONY: $(CROSS) $(foreach part,module programs,$(addprefix cross-$(part)-,$(ARCHES)))
$(CROSS): cross-%: cross-module-% cross-programs-%

$(addprefix cross-module-,$(ARCHES)): cross-module-%: | $(CACHE)/cross-%
	@$(MAKE) O=$(O)/cross-$* module KDIR=$|/build \
		KBUILD_FLAGS='CROSS_COMPILE=$|/bin/cross- KCFLAGS=-Werror'

# The sysroot has our libraries, but not those that they need in turn.
$(addprefix cross-programs-,$(ARCHES)): cross-programs-%: | $(CACHE)/cross-%
	@PKG_CONFIG_SYSROOT_DIR=$|/sysroot \
	PKG_CONFIG_LIBDIR=$|/sysroot/usr/lib/$(TRIPLET-$*)/pkgconfig \
	$(MAKE) O=$(O)/cross-$* programs CC='$|/bin/cross-gcc --sysroot=$|/sysroot' \
		AR=$|/bin/cross-ar CFLAGS='-O2 -Werror' LDFLAGS=-Wl,--allow-shlib-undefined

# The packages come second, as their test begins with "make uninstall".
files-boot   := $(foreach f,service packages,$(call chosen,tests/system/boot/test_$f.py))
files-system := $(call chosen,tests/system/test_*.py)
SYSTEM_RUN   := $(foreach p,boot system,$(if $(strip $(files-$p)),$p))

# Under emulation, DKMS alone takes minutes.
.PHONY: run-boot run-system test-system
run-boot: programs module-$(VM_KERNEL) | $(CACHE)/dkms
	@$(call suite,boot,boot,$(VM) --kernel $(VM_KERNEL) --product service --timeout 2400 \
		env FILE_SECONDS=1800 KMODBUS_CACHE=$(CACHE) KMODBUS_KERNEL=$(VM_KERNEL))
run-system: programs | $(CACHE)/linux-$(VM_KERNEL) $(addprefix $(CACHE)/,$(CROSS))
	@$(call suite,system,system,env KMODBUS_CACHE=$(CACHE) KMODBUS_KERNEL=$(VM_KERNEL))

test-system:
	$(if $(strip $(SYSTEM_RUN)),,$(error No test file has '$(T)' in its name))
	@tests/tools/setup.sh build test vm deb system
	@rm -rf $(O)/results
	$(if $(findstring packages,$(files-boot) $(files-system)),@$(MAKE) deb)
	@$(MAKE) -s $(JOBS) $(addprefix run-,$(SYSTEM_RUN))
	@tests/tools/tally.py sum $(patsubst %,$(O)/results/%.tap,$(SYSTEM_RUN))
