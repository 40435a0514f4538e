// SPDX-License-Identifier: GPL-2.0
/* The CSV that --packets writes. No name that the reader accepts needs quotes. */
#include "packet_log.h"

void packet_log_header(FILE *log)
{
	fputs("algorithm,class,packet,bytes,arrival,departure,delay,outcome\n", log);
}

/* In seconds, to the nanosecond. */
static void put_time(FILE *log, uint64_t time)
{
	unsigned long long rounded = (time + NANOSECOND / 2) / NANOSECOND;

	fprintf(log, "%llu.%09llu,", rounded / 1000000000, rounded % 1000000000);
}

void packet_log_row(FILE *log, const char *algorithm, const char *class,
		    const struct packet *packet, uint64_t departure, const char *outcome)
{
	fprintf(log, "%s,%s,%llu,%u,", algorithm, class, packet->number, packet->size);
	put_time(log, packet->arrival);
	if (departure == NEVER) {
		fputs(",,", log);
	} else {
		put_time(log, departure);
		put_time(log, departure - packet->arrival);
	}
	fprintf(log, "%s\n", outcome);
}
