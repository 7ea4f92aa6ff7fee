# SPDX-License-Identifier: GPL-2.0

VERSION := 0.1.0

O	:= build
PREFIX	?= /usr/local
KDIR	?= /lib/modules/$(shell uname -r)/build
UDEVDIR	?= /lib/udev
UNITDIR	?= /lib/systemd/system
CFLAGS	?= -O2 -g
PKG_CONFIG ?= pkg-config

override O := $(abspath $(O))
MAPDIR := $(PREFIX)/share/modbus/maps
MAKEFLAGS += --no-print-directory
export PATH := $(PATH):/usr/sbin:/sbin

ifneq ($(V),1)
Q   := @
say  = @printf '  %-7s %s\n' '$1' '$(patsubst $(O)/%,%,$@)'
endif

.PHONY: all programs module install uninstall clean help libraries headers FORCE
.DELETE_ON_ERROR:

all: programs module

# Programs

# 1 or 0: whether the agent is built, which needs libmosquitto.
MQTT	  := $(shell $(PKG_CONFIG) --atleast-version=2 libmosquitto 2>/dev/null && echo 1 || echo 0)
LEFT_OUT  := $(if $(filter 1,$(MQTT)),,daemon/agent/mqtt.c daemon/agent/library.c)
# 1 or 0: whether the daemon reports to systemd, which needs libsystemd.
SYSTEMD	  := $(shell $(PKG_CONFIG) --exists libsystemd 2>/dev/null && echo 1 || echo 0)
LIBRARIES := libmodbus libudev inih json-c $(if $(filter 1,$(SYSTEMD)),libsystemd)
WARNINGS  := -Wall -Wextra -Wno-unused-parameter -Wshadow -Wstrict-prototypes \
	     -Wmissing-prototypes -Wundef -Wvla -Wformat-security
BASE_FLAGS := -std=gnu11 -D_GNU_SOURCE -I$(CURDIR)/include -pthread
ALL_CFLAGS := $(BASE_FLAGS) -Idaemon $(WARNINGS) -DHAVE_SYSTEMD=$(SYSTEMD) \
	      -DMAPDIR=\"$(MAPDIR)\" -DVERSION=\"$(VERSION)\" -DHAVE_MOSQUITTO=$(if $(LEFT_OUT),0,1) \
	      $(shell $(PKG_CONFIG) --cflags $(LIBRARIES) $(if $(LEFT_OUT),,libmosquitto) \
		      2>/dev/null) $(CPPFLAGS) $(CFLAGS)
ALL_LIBS   := $(shell $(PKG_CONFIG) --libs $(LIBRARIES) 2>/dev/null) -lcsv -ldl -lm $(LDLIBS)

objects = $(patsubst %.c,$(O)/obj/%.o,$1)

LIB_OBJECTS := $(call objects,$(filter-out $(LEFT_OUT),$(wildcard daemon/*/*.c)))
PROGRAMS    := $(patsubst daemon/%.c,$(O)/%,$(wildcard daemon/*.c))
UDEV_HELPER := $(patsubst udev/%.c,$(O)/%,$(wildcard udev/*.c))
EXAMPLES    := $(patsubst Documentation/%.c,$(O)/%,$(wildcard Documentation/examples/*.c))
UNIT	    := $(O)/modbusd.service

programs: $(PROGRAMS) $(UDEV_HELPER) $(EXAMPLES) $(UNIT)

# $(call link,LIBS)
define link
	$(call say,LD)
	@mkdir -p $(@D)
	$(Q)$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $^ $1
endef

# $(call remember,TEXT): touch the target only when TEXT has changed.
define remember
	@mkdir -p $(@D)
	@echo '$(subst ','\'',$1)' | cmp -s - $@ || echo '$(subst ','\'',$1)' >$@
endef

libraries:
	@$(PKG_CONFIG) --exists $(LIBRARIES) || { \
		echo "The programs need pkg-config and the libraries $(LIBRARIES) libcsv. On Debian:"; \
		echo "  sudo apt install gcc pkgconf libmodbus-dev libudev-dev libinih-dev" \
		     "libjson-c-dev libcsv-dev"; \
		exit 1; } >&2

$(O)/flags: libraries
	$(call remember,$(CC) $(ALL_CFLAGS) $(LDFLAGS) $(ALL_LIBS))

$(O)/members: FORCE
	$(call remember,$(LIB_OBJECTS))

$(O)/obj/%.o: %.c $(O)/flags
	$(call say,CC)
	@mkdir -p $(@D)
	$(Q)$(CC) $(ALL_CFLAGS) $(TEST_CFLAGS) -MMD -MP -c -o $@ $<

$(O)/libdaemon.a: $(LIB_OBJECTS) $(O)/members
	$(call say,AR)
	$(Q)rm -f $@ && $(AR) qcs $@ $(LIB_OBJECTS)

$(PROGRAMS): $(O)/%: $(O)/obj/daemon/%.o $(O)/libdaemon.a
	$(call link,$(ALL_LIBS))

$(UDEV_HELPER): $(O)/%: $(O)/obj/udev/%.o
	$(call link)

$(EXAMPLES): $(O)/%: $(O)/obj/Documentation/%.o
	$(call link)

# systemd would kill a daemon that it waits to hear from in vain.
$(UNIT): daemon/systemd/modbusd.service.in $(O)/flags
	$(call say,GEN)
	$(Q)sed -e 's|@SBINDIR@|$(PREFIX)/sbin|' \
		-e 's|@TYPE@|$(if $(filter 1,$(SYSTEMD)),notify,exec)|' \
		-e 's|@WATCHDOG@|$(if $(filter 1,$(SYSTEMD)),2min,0)|' $< >$@

-include $(wildcard $(O)/obj/*/*.d $(O)/obj/*/*/*.d)

# The module. Kbuild writes beside its sources, so it is given links to them.

RELEASE := $(or $(shell sed -n 's/.*UTS_RELEASE "\(.*\)"/\1/p' \
		$(KDIR)/include/generated/utsrelease.h 2>/dev/null),$(shell uname -r))
KMOD	:= $(O)/kmod-$(RELEASE)

headers:
	@test -e $(KDIR)/Makefile || { \
		echo "There are no kernel headers in $(KDIR). Either:"; \
		echo "  sudo apt install linux-headers-$(RELEASE)"; \
		echo "  make KDIR=DIR    to build for another kernel"; \
		echo "  make programs    to build without the module"; \
		echo "  make demo        to try everything in a virtual machine"; \
		exit 1; } >&2

$(O)/include: FORCE
	@mkdir -p $(O)
	@test "$$(readlink $@)" = $(CURDIR)/include || ln -sfn $(CURDIR)/include $@

module: headers $(O)/include
	@mkdir -p $(KMOD)
	@find $(KMOD) -type l -delete
	@ln -s $(abspath kmod/Kbuild $(wildcard kmod/*.[ch])) $(KMOD)
	$(Q)$(MAKE) -C $(KDIR) M=$(KMOD) $(KBUILD_FLAGS) modules

# Kbuild has its own meaning for O.
module: MAKEOVERRIDES := $(filter-out O=%,$(MAKEOVERRIDES))
unexport O

# Installation

# $(call each_installed,FUNCTION) calls FUNCTION with a mode, files and their folder.
define each_installed
	$(call $1,755,$(filter %/modbusd,$(PROGRAMS)),$(PREFIX)/sbin)
	$(call $1,755,$(filter-out %/modbusd,$(PROGRAMS)),$(PREFIX)/bin)
	$(call $1,755,$(UDEV_HELPER),$(UDEVDIR))
	$(call $1,644,$(wildcard udev/*.rules),$(UDEVDIR)/rules.d)
	$(call $1,644,$(wildcard udev/maps/*.map),$(MAPDIR))
	$(call $1,644,$(wildcard udev/examples/*),$(PREFIX)/share/modbus/examples)
	$(call $1,644,include/linux/modbus.h,$(PREFIX)/include/linux)
	$(call $1,644,daemon/cli/modbusctl.bash,$(PREFIX)/share/bash-completion/completions)
	$(call $1,644,$(wildcard Documentation/man/*.1),$(PREFIX)/share/man/man1)
	$(call $1,644,$(wildcard Documentation/man/*.5),$(PREFIX)/share/man/man5)
	$(call $1,644,$(wildcard Documentation/man/*.8),$(PREFIX)/share/man/man8)
	$(call $1,644,$(UNIT),$(UNITDIR))
	$(call $1,644,kmod/modbus.conf,/usr/lib/modules-load.d)
endef

MODULE_DIR := /lib/modules/$(RELEASE)/updates

copy   = $(if $2,install -D -m $1 -t $(DESTDIR)$3 $2)
remove = $(if $2,rm -f $(addprefix $(DESTDIR)$3/,$(notdir $2)))

run_depmod   = if [ -d /lib/modules/$(RELEASE) ]; then depmod $(RELEASE); fi
with_udev    = if [ -S /run/udev/control ]; then udevadm $1; fi
with_systemd = if [ -d /run/systemd/system ]; then systemctl $1; fi

.PHONY: install-programs install-module
install: install-programs install-module

install-programs: programs
	$(call each_installed,copy)
ifeq ($(DESTDIR),)
	getent group modbus >/dev/null || groupadd --system modbus
	getent passwd modbusd >/dev/null || useradd --system --gid modbus --groups dialout \
		--home-dir /nonexistent --shell /usr/sbin/nologin modbusd
	install -d -m 700 -o modbusd -g modbus /var/lib/modbusd
	$(call with_udev,control --reload)
	$(call with_udev,trigger --subsystem-match=misc --sysname-match=modbus-control)
	$(call with_systemd,daemon-reload)
endif

install-module: module
	$(call copy,644,$(KMOD)/modbus.ko,$(MODULE_DIR))
ifeq ($(DESTDIR),)
	$(run_depmod)
endif

# The user and the group stay, since files elsewhere may belong to them.
uninstall:
ifeq ($(DESTDIR),)
	[ ! -e $(UNITDIR)/modbusd.service ] || $(call with_systemd,stop modbusd)
	rm -f /etc/systemd/system/multi-user.target.wants/modbusd.service
	[ ! -d /sys/module/modbus ] || rmmod modbus || echo "The module stays until the next boot"
endif
	$(call each_installed,remove)
	$(call remove,644,modbus.ko,$(MODULE_DIR))
	for dir in $(addprefix $(DESTDIR)$(PREFIX)/share/modbus/,maps examples ""); do \
		[ ! -d $$dir ] || rmdir --ignore-fail-on-non-empty $$dir; done
ifeq ($(DESTDIR),)
	$(run_depmod)
	$(call with_systemd,daemon-reload)
	$(call with_udev,control --reload)
	rm -rf /run/modbus /run/modbus.lock /run/modbusd /var/lib/modbusd
endif

# Debian packages. Their tools want one debian/ at the top of a tree that they may write to.

DEB_TREE := $(O)/deb/kmodbus-$(VERSION)

.PHONY: deb
deb:
	@tests/tools/setup.sh build deb
	$(Q)rm -rf $(O)/deb && mkdir -p $(DEB_TREE)/debian
	$(Q)cp -R Makefile Documentation daemon include kmod tests udev $(DEB_TREE)
	$(Q)cp -R daemon/debian/* kmod/debian/kmodbus-dkms.* $(DEB_TREE)/debian
	$(Q)cat daemon/debian/control kmod/debian/control >$(DEB_TREE)/debian/control
	$(Q)sed -i 's/@VERSION@/$(VERSION)/' $(DEB_TREE)/debian/changelog
	$(Q)cd $(DEB_TREE) && env -u MAKEFLAGS -u MAKELEVEL \
		DEB_BUILD_OPTIONS="$(if $(Q),terse) noautodbgsym $$DEB_BUILD_OPTIONS" \
		dpkg-buildpackage --build=binary --no-sign --no-pre-clean
	@ls $(O)/deb/*.deb

clean:
	rm -rf $(addprefix $(O)/,obj examples tests lint results kmod-* include flags members) \
		$(addprefix $(O)/,asan tsan fuzz) \
		$(O)/deb $(O)/cross-* $(O)/libdaemon.a $(PROGRAMS) $(UDEV_HELPER) $(UNIT)

define HELP
make              the programs, and the module for KDIR (the running kernel)
make programs     only the programs
make module       only the module
make install      install both; takes PREFIX, DESTDIR, UDEVDIR and UNITDIR;
                  parts: install-programs, install-module
make uninstall    remove what was installed
make clean        remove what was built

These install the Debian packages that they lack:
make deb          build the packages kmodbus and kmodbus-dkms
make demo         show the product at work in a virtual machine
make test         run every test; parts: test-unit, test-native, test-kselftest,
                  test-e2e, test-vm; T=TEXT picks files, KERNEL=6.12 the kernel
make test-long    kill and freeze the daemon, soak it, and take it to its limits
make test-debug   test the module on a kernel with KASAN, lockdep and kmemleak
make test-system  test the packages, the service and the builds for ARM
make test-sanitized
                  run the unit and native tests under ASan, UBSan and TSan
make fuzz         fuzz each parser for FUZZ_SECONDS
make bench        measure beside other pollers and servers; T=NAME picks one
make vm           open a shell in the virtual machine, or run CMD there
make lint         run the style and static checks

O=DIR puts the output in DIR instead of build/; V=1 shows the commands;
MQTT=0 and SYSTEMD=0 build without libmosquitto and libsystemd, as happens
where they are missing.
endef

help:
	@: $(info $(HELP))

include tests/Makefile
include tests/bench/Makefile
include tests/fuzz/Makefile
include tests/system/Makefile
