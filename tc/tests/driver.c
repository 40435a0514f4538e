// SPDX-License-Identifier: GPL-2.0
/*
 * driver parse qdisc|class DEVICE WORD...
 *	Write TCA_OPTIONS, as it would be sent, to standard output.
 * driver text|details|json qdisc|class OPTIONS [XSTATS]
 *	Print these payloads, which are given in hexadecimal.
 */
#include <string.h>

#include "harness.h"

static struct payload decode_in_place(char *hex)
{
	struct payload payload = { .data = hex };
	unsigned char byte;

	while (hex && sscanf(hex + 2 * payload.size, "%2hhx", &byte) == 1)
		hex[payload.size++] = byte;
	return payload;
}

int main(int argc, char **argv)
{
	struct rtattr *options;
	bool is_class;

	if (argc < 4) {
		fputs("driver: too few arguments\n", stderr);
		return 2;
	}
	is_class = !strcmp(argv[2], "class");

	if (strcmp(argv[1], "parse")) {
		show_details = !strcmp(argv[1], "details");
		harness_print(is_class, !strcmp(argv[1], "json"), decode_in_place(argv[3]),
			      decode_in_place(argv[4]));
		return 0;
	}

	options = harness_parse(is_class, argv[3], argc - 4, argv + 4);
	/* Not 1, which is the sanitizers' status. */
	if (!options)
		return 3;
	fwrite(options, options->rta_len, 1, stdout);
	return 0;
}
