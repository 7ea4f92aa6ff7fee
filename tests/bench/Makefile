# SPDX-License-Identifier: GPL-2.0
#
# Included by the top Makefile. Documentation/performance.md has the figures.

BENCH_PROGRAMS := $(patsubst %.c,$(O)/%,$(wildcard tests/bench/*.c))
BENCH_NATIVE   := $(filter $(or $(T),%),cpu scale idle scan write throughput)
BENCH_GUEST    := $(filter $(or $(T),%),cached rings memory)
BENCH	       := env PYTHONPATH=$(CURDIR)/tests PYTHONDONTWRITEBYTECODE=1 /usr/bin/python3 -m bench

$(BENCH_PROGRAMS): $(O)/%: $(O)/obj/%.o $(O)/libdaemon.a
	$(call link,$(ALL_LIBS))

.PHONY: bench build-bench
build-bench: programs $(BENCH_PROGRAMS) $(O)/tests/console

bench:
	$(if $(BENCH_NATIVE)$(BENCH_GUEST),,$(error No benchmark is called '$(T)'))
	@tests/tools/setup.sh build test bench $(if $(BENCH_GUEST),vm)
	@$(MAKE) $(JOBS) build-bench $(if $(BENCH_GUEST),module-$(VM_KERNEL))
	@$(BENCH) $(BENCH_NATIVE)
	@$(if $(BENCH_GUEST),$(VM) --kernel $(VM_KERNEL) --product module $(BENCH) $(BENCH_GUEST))
