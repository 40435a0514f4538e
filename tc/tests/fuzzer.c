// SPDX-License-Identifier: GPL-2.0
/*
 * libFuzzer target for the option parser and the printers. The first byte of
 * an input picks the mode; the rest is words between spaces, or a payload.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <linux/pkt_sched_pfq.h>

#include "harness.h"

#define INPUT_MAX	512

enum {
	MODE_CLASS	= 1 << 0,
	MODE_JSON	= 1 << 1,
	MODE_DETAILS	= 1 << 2,
	MODE_PRINT	= 1 << 3,
	MODE_DEVICE	= 1 << 4,	/* and the next bit */
};

static const char * const devices[] = { "1000", "-1", "2147483647", "" };

static int rate_attr(bool is_class, const char *word)
{
	if (!strcmp(word, is_class ? "rate" : "bandwidth"))
		return is_class ? TCA_PFQ_CLASS_RATE : TCA_PFQ_BANDWIDTH;
	if (!strcmp(word, is_class ? "ceil" : "linkrate"))
		return is_class ? TCA_PFQ_CLASS_CEIL : TCA_PFQ_LINKRATE;
	return 0;
}

/* An accepted rate is in range, and is what htb would make of the same word. */
static void check_rate(struct rtattr *attr, const char *text, const char *dev)
{
	__u64 sent, expected;

	assert(attr && RTA_PAYLOAD(attr) == sizeof(sent));
	memcpy(&sent, RTA_DATA(attr), sizeof(sent));
	if (strchr(text, '%'))
		assert(!get_percent_rate64(&expected, text, dev));
	else
		assert(!get_rate64(&expected, text));
	assert(sent == expected && sent >= TC_PFQ_RATE_MIN && sent <= TC_PFQ_RATE_MAX);
}

static void check_request(struct rtattr *options, bool is_class, const char *dev, char **argv)
{
	struct rtattr *tb[TCA_PFQ_MAX + 1] = {}, *attr = RTA_DATA(options);
	int left = RTA_PAYLOAD(options);

	for (; RTA_OK(attr, left); attr = RTA_NEXT(attr, left)) {
		assert(attr->rta_type <= (is_class ? TCA_PFQ_CLASS_MAX : TCA_PFQ_MAX));
		assert(!tb[attr->rta_type]);
		tb[attr->rta_type] = attr;
	}
	assert(!left);
	assert(!is_class || (!tb[TCA_PFQ_CLASS_GUARANTEED] && !tb[TCA_PFQ_CLASS_LATENCY]));

	for (; *argv; argv++)
		if (rate_attr(is_class, *argv) && strcmp(argv[1], "none"))
			check_rate(tb[rate_attr(is_class, *argv)], argv[1], dev);
}

static void fuzz_parser(int mode, struct payload input)
{
	const char *dev = devices[mode / MODE_DEVICE % ARRAY_SIZE(devices)];
	char *line = strndup(input.data, input.size), *rest = line;
	char *argv[INPUT_MAX + 1] = {};
	struct rtattr *options;
	int argc = 0;

	while (rest)
		argv[argc++] = strsep(&rest, " ");

	options = harness_parse(mode & MODE_CLASS, dev, argc, argv);
	/* There is a message if and only if the words are refused. */
	assert(!options == (ftell(stderr) > 0));
	if (options) {
		check_request(options, mode & MODE_CLASS, dev, argv);
		harness_print(mode & MODE_CLASS, mode & MODE_JSON,
			      (struct payload){ RTA_DATA(options), RTA_PAYLOAD(options) },
			      (struct payload){});
	}
	free(line);
}

int LLVMFuzzerTestOneInput(const __u8 *data, size_t size);

int LLVMFuzzerTestOneInput(const __u8 *data, size_t size)
{
	struct payload input = { data + 1, size - 1 };
	FILE *real_stdout = stdout, *real_stderr = stderr;
	static char output[8192];

	if (!size || size > INPUT_MAX)
		return 0;

	stdout = fmemopen(output, sizeof(output), "w");
	stderr = stdout;
	show_details = *data & MODE_DETAILS;
	if (*data & MODE_PRINT)
		harness_print(*data & MODE_CLASS, *data & MODE_JSON, input, input);
	else
		fuzz_parser(*data, input);
	fclose(stdout);
	stdout = real_stdout;
	stderr = real_stderr;
	return 0;
}
