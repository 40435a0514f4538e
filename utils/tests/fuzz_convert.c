// SPDX-License-Identifier: GPL-2.0
/* libFuzzer target. An input is a script, which is read, converted and written. */
#include <stdlib.h>

#include "convert/convert.h"
#include "options.h"
#include "script.h"

const char *const program_name = "pfq-convert";

static void convert(struct setup *setup, struct device *device, size_t choice, FILE *sink)
{
	const struct wishes wishes = { choice & 1 ? 125000000 : 0, choice & 2, choice & 4 };
	const struct tc_entry *entry;
	struct options options;

	for_each_entry(entry, device)
		if (entry_is_pfq(entry) && !options_read(&options, entry))
			options_print(sink, &options, 0);
	if (convert_device(setup, device, &wishes) >= 0)
		write_device(sink, device);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	FILE *file = size ? fmemopen((void *)data, size, "r") : NULL;
	static struct setup setup;
	static FILE *sink;
	int i;

	sink = sink ?: fopen("/dev/null", "w");
	if (!file)
		return 0;
	if (!script_read(&setup, file, "input", &(struct script_reader){}))
		for (i = 0; i < setup.device_count; i++)
			convert(&setup, setup.devices[i], size, sink);
	setup_free(&setup);
	fclose(file);
	return 0;
}
