# make            the POSIX loopback device
# make check      the golden frames, from C
# make cortex-m4  the core as Cortex-M4 objects, and their size

BUILD ?= build
NANOPB_GENERATOR ?= nanopb_generator.py
NANOPB_INCLUDE ?= /usr/include
NANOPB_LIBRARY ?= -lprotobuf-nanopb
CFLAGS ?= -O2

PROTO := ../proto/uwbench/wire/v1
STRICT := -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Werror
INCLUDES := -Icore -isystem $(BUILD)
CORE := $(wildcard core/*.c)
HEADERS := $(wildcard core/*.h) $(BUILD)/wire.pb.h
M4_FLAGS := -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os -ffunction-sections -fdata-sections -fstack-usage
M4_OBJECTS := $(patsubst core/%.c,$(BUILD)/m4/%.o,$(CORE)) $(BUILD)/m4/wire.pb.o

.PHONY: all check cortex-m4 clean
all: $(BUILD)/uwbench-loopback

$(BUILD)/wire.pb.h: $(PROTO)/wire.proto wire.options
	mkdir -p $(BUILD)/m4
	$(NANOPB_GENERATOR) --quiet -I $(PROTO) -f wire.options -D $(BUILD) wire.proto
	cp $(addprefix $(NANOPB_INCLUDE)/,pb.h pb_common.h pb_decode.h pb_encode.h) $(BUILD)

$(BUILD)/uwbench-loopback: $(CORE) $(wildcard posix/*) $(HEADERS)
	$(CC) $(STRICT) $(CFLAGS) $(INCLUDES) -DUWB_MAX_FRAME_BYTES=65536 -o $@ $(CORE) $(wildcard posix/*.c) $(BUILD)/wire.pb.c $(NANOPB_LIBRARY) -lm

$(BUILD)/golden: test/golden.c core/uwb_frame.c $(HEADERS)
	$(CC) $(STRICT) $(CFLAGS) $(INCLUDES) -o $@ test/golden.c core/uwb_frame.c $(BUILD)/wire.pb.c $(NANOPB_LIBRARY)

check: $(BUILD)/golden
	$(BUILD)/golden ../golden-frames.txt

$(BUILD)/m4/%.o: core/%.c $(HEADERS)
	arm-none-eabi-gcc $(STRICT) $(M4_FLAGS) $(INCLUDES) -c -o $@ $<

$(BUILD)/m4/wire.pb.o: $(HEADERS)
	arm-none-eabi-gcc $(STRICT) $(M4_FLAGS) $(INCLUDES) -c -o $@ $(BUILD)/wire.pb.c

cortex-m4: $(M4_OBJECTS)
	arm-none-eabi-size --totals $^

clean:
	rm -rf $(BUILD)
