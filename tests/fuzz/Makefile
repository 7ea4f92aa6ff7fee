# SPDX-License-Identifier: GPL-2.0
#
# Included by the top Makefile: the fuzzers, and the tests under sanitizers.
# Each has a build of its own, by clang, in a folder of that name.

FUZZ_SECONDS ?= 3

SANITIZE-asan := -fsanitize=address,undefined -fno-sanitize-recover=all
SANITIZE-tsan := -fsanitize=thread
SANITIZE-fuzz := -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all

# $(call sanitized,NAME): the arguments of a make for that build.
sanitized = O=$(O)/$1 CC=clang CFLAGS='-O1 -g -fno-omit-frame-pointer $(SANITIZE-$1)'

# These runtimes crash at their start where the kernel randomizes 32 bits of an address.
FIXED_ADDRESSES = $(shell setarch -R true 2>/dev/null && echo setarch -R)

# Fuzzing

FUZZERS	   := $(patsubst %.c,%,$(call chosen,tests/fuzz/*_fuzz.c))
files-fuzz := tests/fuzz/run.sh

# The functions that a harness stands in for.
WRAP-config   := file_read_text
WRAP-exchange := now ppoll
WRAP-login    := now poll accept4 read send close net_tune link_wake
WRAP-mbap     := link_receive link_lose

$(addprefix $(O)/,$(FUZZERS)): $(O)/%: $(O)/obj/%.o $(call objects,tests/fuzz/support.c) \
		$(O)/libdaemon.a
	$(call link,-fsanitize=fuzzer $(WRAP-$(@F:_fuzz=):%=-Xlinker --wrap=%) $(ALL_LIBS))

.PHONY: fuzz build-fuzz
build-fuzz: $(addprefix $(O)/,$(FUZZERS))

fuzz:
	$(if $(FUZZERS),,$(error No harness has '$(T)' in its name))
	@tests/tools/setup.sh build sanitize
	@$(MAKE) $(JOBS) $(call sanitized,fuzz) build-fuzz
	@rm -rf $(O)/results
	@$(call suite,fuzz,fuzz,$(FIXED_ADDRESSES) env FILE_SECONDS=0 \
		FUZZ_SECONDS=$(FUZZ_SECONDS) FUZZERS='$(addprefix $(O)/fuzz/,$(FUZZERS))')
	@tests/tools/tally.py sum $(O)/results/fuzz.tap

# The unit and native tests. None is left out, but three files look at KMODBUS_SANITIZER.
# test_limits.py lifts its caps: shadow memory alone is terabytes of address space, and
# the checks multiply processor time. test_server_frames.py does not weigh the daemon
# under ASan, which holds freed memory back, nor test_gateway.py under either.

SANITIZERS := asan tsan
files-asan := $(files-unit:$(O)/%=$(O)/asan/%) $(files-native)
files-tsan := $(files-unit:$(O)/%=$(O)/tsan/%) $(files-native)

.PHONY: test-sanitized $(foreach s,$(SANITIZERS),build-$s run-$s)
$(addprefix build-,$(SANITIZERS)): build-%: | $(CACHE)/tools
	@$(MAKE) $(call sanitized,$*) build-unit build-native

$(addprefix run-,$(SANITIZERS)): run-%:
	@$(call suite,$*,$*,$(FIXED_ADDRESSES) env KMODBUS_BUILD=$(O)/$* KMODBUS_SANITIZER=$* \
		tests/tools/sanitized.sh $(O)/$*/reports)

test-sanitized:
	$(if $(files-unit)$(files-native),,$(error No test file has '$(T)' in its name))
	@tests/tools/setup.sh build test sanitize
	@$(MAKE) $(JOBS) $(addprefix build-,$(SANITIZERS))
	@rm -rf $(O)/results
	@$(MAKE) -s $(JOBS) $(addprefix run-,$(SANITIZERS))
	@tests/tools/tally.py sum $(SANITIZERS:%=$(O)/results/%.tap)
