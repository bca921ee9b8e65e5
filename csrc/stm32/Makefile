# Builds libmvcp.a for a Cortex-M4F and the replay firmware, runs that on QEMU, and checks the
# budgets. `make library` needs only the compiler.
ROOT := $(abspath ../..)
OUT ?= ../../stm32
CROSS ?= arm-none-eabi-
# The interpreter that has mvcp, to make the recording. The default is set up on demand.
HOST_PYTHON ?= $(VENV)
VENV := ../../.venv/bin/python

TARGET := -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard
# Each flag after -ffp-contract saves flash or stack with GCC 12, and changes no result.
TUNING := -Os -fno-math-errno -ffp-contract=fast -ffunction-sections -fdata-sections \
	-fno-inline-functions-called-once -fno-move-loop-invariants -fno-schedule-insns2 \
	-fno-tree-loop-distribute-patterns -fconserve-stack -fno-if-conversion -fno-partial-inlining \
	-fno-shrink-wrap -fno-tree-loop-ivcanon -fno-thread-jumps -fno-tree-coalesce-vars -fipa-pta \
	-fno-cse-follow-jumps -fno-tree-sink
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wdouble-promotion $(if $(MVCP_CI),-Werror)
COMPILE := $(CROSS)gcc $(TARGET) $(TUNING) -std=c99 $(WARNINGS) -DMVCP_FLOAT -I../include
LINK := $(COMPILE) -nostartfiles --specs=nano.specs -T stm32f405.ld -Wl,--gc-sections
FIRMWARE := startup.c semihosting.c replay.c

.PHONY: check library compiler
.DELETE_ON_ERROR:

check: $(OUT)/replay.elf $(OUT)/node.elf $(filter $(VENV),$(HOST_PYTHON))
	@command -v qemu-system-arm >/dev/null || \
		{ echo "This needs QEMU. On Debian: apt install qemu-system-arm"; exit 1; }
	PYTHONPATH="$(ROOT)" CROSS=$(CROSS) "$(HOST_PYTHON)" -m csrc.stm32.check $(OUT)

library: $(OUT)/libmvcp.a

compiler:
	@command -v $(CROSS)gcc >/dev/null || { echo "This needs $(CROSS)gcc. On Debian:" \
		"apt install gcc-arm-none-eabi libnewlib-arm-none-eabi"; exit 1; }
	@mkdir -p $(OUT)

$(OUT)/libmvcp.a: ../node_unit.c $(wildcard ../src/*.[ch]) ../include/mvcp.h Makefile | compiler
	$(COMPILE) -fwhole-program -fcallgraph-info=su -c $< -o $(OUT)/mvcp.o
	rm -f $@
	$(CROSS)ar rcs $@ $(OUT)/mvcp.o
	cp ../include/mvcp.h $(OUT)

$(OUT)/replay.elf: $(FIRMWARE) semihosting.h stm32f405.ld $(OUT)/libmvcp.a
	$(LINK) $(FIRMWARE) $(OUT)/libmvcp.a -lm -o $@

# All that the node's functions need, the C library's included, and nothing else: to measure.
NODE := $(sort $(shell grep -o '\<mvcp_node_[a-z]*[^a-z_ ]' ../include/mvcp.h | tr -dc 'a-z_\n'))
$(OUT)/node.elf: stm32f405.ld $(OUT)/libmvcp.a
	$(LINK) -e mvcp_key $(addprefix -u ,mvcp_default_options $(NODE)) $(OUT)/libmvcp.a -lm -o $@

.PHONY: $(VENV)
$(VENV):
	$(MAKE) -C ../.. .venv/has-mvcp
