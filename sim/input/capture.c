// SPDX-License-Identifier: GPL-2.0
/* A capture's packets, through libpcap. */
#include <arpa/inet.h>
#include <errno.h>
#include <net/ethernet.h>
#include <net/if_arp.h>
#include <pcap/pcap.h>
#include <pcap/sll.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "capture.h"
#include "sorter.h"

#define BUFFER_SIZE	65536
/* Packets from several CPUs or devices are a little out of order. */
#define MOST_DISORDER	SECOND

struct capture {
	const struct scenario *scenario;
	struct place place;	/* its line is the packet's number */
	gzFile input;
	uint64_t size;
	pcap_t *pcap;
	int link_type;
	struct sorter *sorter;
	struct timeval first;	/* in seconds and nanoseconds */
	uint64_t time;
};

static bool has_magic(const uint8_t *bytes)
{
	/* pcap in micro- and nanoseconds, a variant of it, and pcapng. */
	static const uint32_t magics[] = { 0xa1b2c3d4, 0xa1b23c4d, 0xa1b2cd34, 0x0a0d0d0a };
	uint32_t word;
	size_t i;

	memcpy(&word, bytes, sizeof(word));
	for (i = 0; i < ARRAY_SIZE(magics); i++)
		if (word == magics[i] || __builtin_bswap32(word) == magics[i])
			return true;
	return false;
}

bool is_capture(int descriptor)
{
	uint8_t bytes[12] = {};

	if (pread(descriptor, bytes, sizeof(bytes), 0) < 4)
		return false;
	/* pcapng's first word is line ends, with which a text may begin too. */
	if (bytes[0] == '\n')
		return has_magic(bytes) && (!bytes[8] || bytes[8] == 0x1a || bytes[11] == 0x1a);
	return has_magic(bytes) || (bytes[0] == 0x1f && bytes[1] == 0x8b);
}

static ssize_t read_input(void *cookie, char *buffer, size_t size)
{
	struct capture *capture = cookie;
	int count = gzread(capture->input, buffer, size), error;

	gzerror(capture->input, &error);
	capture->size += count > 0 ? count : 0;
	if (count < 0 || (!count && error) || capture->size > MAX_TRACE_SIZE) {
		errno = count > 0 ? EFBIG : EIO;
		return -1;
	}
	return count;
}

static int fail_damaged(const struct capture *capture, const char *cause)
{
	const struct place file = { capture->place.file };
	int error;
	const char *packing = gzerror(capture->input, &error);

	if (error)
		cause = strrchr(packing, ':') ? strrchr(packing, ':') + 2 : packing;
	if (!capture->pcap)
		return fail(&file, "not a whole pcap or pcapng header: %s", cause);
	return fail(&file, "cut off or damaged at packet %lu: %s", capture->place.line, cause);
}

void capture_close(struct capture *capture)
{
	sorter_free(capture->sorter);
	if (capture->pcap)
		pcap_close(capture->pcap);
	if (capture->input)
		gzclose(capture->input);
	free(capture);
}

static int open_pcap(struct capture *capture)
{
	FILE *file = fopencookie(capture, "r", (cookie_io_functions_t){ .read = read_input });
	char error[PCAP_ERRBUF_SIZE];

	if (!file)
		return fail(&capture->place, "%s", strerror(errno));
	__fsetlocking(file, FSETLOCKING_BYCALLER);
	gzbuffer(capture->input, BUFFER_SIZE);
	capture->pcap = pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO,
								 error);
	if (!capture->pcap) {
		fclose(file);
		return fail_damaged(capture, error);
	}
	capture->link_type = pcap_datalink(capture->pcap);
	capture->sorter = sorter_create(capture->scenario, capture->pcap);
	return capture->sorter ? 0 : -1;
}

struct capture *capture_open(const struct scenario *scenario, const char *path, int descriptor)
{
	struct capture *capture = allocate(1, sizeof(*capture));

	capture->scenario = scenario;
	capture->place.file = path;
	capture->input = gzdopen(descriptor, "r");
	if (!capture->input) {
		close(descriptor);
		fail(&capture->place, "out of memory");
	} else if (!open_pcap(capture)) {
		return capture;
	}
	capture_close(capture);
	return NULL;
}

/* A cooked capture has a header of its own in place of the device's. */
static int64_t wire_length(const struct capture *capture, const struct pcap_pkthdr *header,
			   const uint8_t *data)
{
	bool first = capture->link_type == DLT_LINUX_SLL;
	size_t at = first ? offsetof(struct sll_header, sll_hatype) :
			    offsetof(struct sll2_header, sll2_hatype);
	int device = header->caplen >= at + 2 ? data[at] << 8 | data[at + 1] : ARPHRD_ETHER;

	if (!first && capture->link_type != DLT_LINUX_SLL2)
		return header->len;
	return (int64_t)header->len - (first ? SLL_HDR_LEN : SLL2_HDR_LEN) +
	       (device == ARPHRD_ETHER || device == ARPHRD_LOOPBACK ? ETHER_HDR_LEN : 0);
}

static int take_time(struct capture *capture, const struct timeval *stamp)
{
	real_t time;

	if (capture->place.line == 1)
		capture->first = *stamp;
	time = ((real_t)stamp->tv_sec - capture->first.tv_sec) * SECOND +
	       ((real_t)stamp->tv_usec - capture->first.tv_usec) * NANOSECOND;
	if (time + MOST_DISORDER < capture->time)
		return fail_damaged(capture, "over a second out of order; reordercap can sort it");
	if (time > MAX_TIME)
		return fail_damaged(capture, "its time is over 1,000,000 s after the first one's");
	if (time > capture->time)
		capture->time = (int64_t)time;
	return 0;
}

int capture_read(struct capture *capture, struct trace_row *row)
{
	struct pcap_pkthdr *header;
	const uint8_t *data;
	int64_t length;
	int status;

	capture->place.line++;
	status = pcap_next_ex(capture->pcap, &header, &data);
	if (status == PCAP_ERROR_BREAK)
		return 0;
	if (status != 1)
		return fail_damaged(capture, pcap_geterr(capture->pcap));
	length = wire_length(capture, header, data);
	if (length < 1 || length > MAX_PACKET_SIZE)
		return fail_damaged(capture, "its length is not from 1 to 1,048,576 bytes");
	if (take_time(capture, &header->ts))
		return -1;

	*row = (struct trace_row){ &capture->place, capture->time,
				   sorter_class(capture->sorter, data, header->caplen, header->len),
				   length };
	if (row->class == NONE)
		row->class = capture->scenario->default_class;
	if (row->class == NONE)
		return fail(&(struct place){ capture->place.file },
			    "packet %lu fits no class's 'match', and there is no 'default'",
			    capture->place.line);
	return 1;
}
