# Builds libmvcp.a for a Cortex-M4F and the replay firmware, runs that on QEMU, and checks the
# budgets. `make library` needs only the compiler.
ROOT := $(abspath ../..)
OUT ?= ../../stm32
CROSS ?= arm-none-eabi-
# The interpreter that has mvcp, to make the recording. The default is set up on demand.
HOST_PYTHON ?= $(VENV)
VENV := ../../.venv/bin/python

TARGET := -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard
OPTIMISE ?= -Os
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wdouble-promotion $(if $(MVCP_CI),-Werror)
# Further sensors to build in: any of those below.
SENSORS ?=
FURTHER := ODOMETRY IMU ANTENNAS TDOA
COMPILE := $(CROSS)gcc $(TARGET) $(OPTIMISE) $(WARNINGS) -DMVCP_FLOAT -I../include
COMPILE += $(addprefix -DMVCP_WITHOUT_,$(filter-out $(SENSORS),$(FURTHER)))
LINK := $(COMPILE) -nostartfiles --specs=nano.specs -T stm32f405.ld -Wl,--gc-sections
SOURCES := $(wildcard ../src/*.[ch] ../src/*/*.[ch]) ../include/mvcp.h Makefile
FIRMWARE := startup.c semihosting.c replay.c

.PHONY: check images library stack compiler
.DELETE_ON_ERROR:

check: images $(filter $(VENV),$(HOST_PYTHON))
	$(MAKE) images OUT=$(OUT)/sensors SENSORS="$(FURTHER)"
	@command -v qemu-system-arm >/dev/null || \
		{ echo "This needs QEMU. On Debian: apt install qemu-system-arm"; exit 1; }
	PYTHONPATH="$(ROOT)" CROSS=$(CROSS) "$(HOST_PYTHON)" -m csrc.stm32.check $(OUT)

images: $(OUT)/replay.elf $(OUT)/node.elf

library: $(OUT)/libmvcp.a

# The bound on the stack at other levels of optimisation too.
stack: $(addprefix $(OUT)/mvcp,$(addsuffix .ci,-Os -O2 -O0)) $(filter $(VENV),$(HOST_PYTHON))
	PYTHONPATH="$(ROOT)" "$(HOST_PYTHON)" -m csrc.stm32.footprint $(filter %.ci,$^)

$(OUT)/mvcp-%.ci: ../node_unit.c $(SOURCES) | compiler
	$(COMPILE) -$* -fcallgraph-info=su -c $< -o $(@:.ci=.o)

compiler:
	@command -v $(CROSS)gcc >/dev/null || { echo "This needs $(CROSS)gcc. On Debian:" \
		"apt install gcc-arm-none-eabi libnewlib-arm-none-eabi"; exit 1; }
	@mkdir -p $(OUT)

$(OUT)/libmvcp.a: ../node_unit.c $(SOURCES) | compiler
	$(COMPILE) -fcallgraph-info=su -c $< -o $(OUT)/mvcp.o
	rm -f $@
	$(CROSS)ar rcs $@ $(OUT)/mvcp.o
	cp ../include/mvcp.h $(OUT)

$(OUT)/replay.elf: $(FIRMWARE) semihosting.h stm32f405.ld $(OUT)/libmvcp.a
	$(LINK) $(FIRMWARE) $(OUT)/libmvcp.a -lm -o $@

# All that the node's functions need, the C library's included, and nothing else: to measure.
NODE := $(sort $(shell grep -o '\<mvcp_node_[a-z_]*[^a-z_ ]' ../include/mvcp.h | tr -dc 'a-z_\n'))
$(OUT)/node.elf: stm32f405.ld $(OUT)/libmvcp.a
	$(LINK) -e mvcp_key $(addprefix -u ,mvcp_default_options $(NODE)) $(OUT)/libmvcp.a -lm -o $@

.PHONY: $(VENV)
$(VENV):
	$(MAKE) -C ../.. .venv/has-mvcp
