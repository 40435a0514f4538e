// SPDX-License-Identifier: GPL-2.0
/* Making one of the kernel's allocations for this thread fail. */
#include <fcntl.h>

#include "harness.h"

#define FAIL_NTH	"/proc/thread-self/fail-nth"
#define FAULTS		"/sys/kernel/debug/"

void allow_faults(void)
{
	write_file(FAULTS "failslab/verbose", "0");
	write_file(FAULTS "failslab/ignore-gfp-wait", "0");
	/* Or a slab that happens to need a page would shift the count. */
	write_file(FAULTS "fail_page_alloc/min-order", "20");
}

/* The file stays open, since opening it again would allocate. */
int fail_allocation(int nth)
{
	int control = open(FAIL_NTH, O_RDWR);
	char text[16];

	must(control);
	must(write(control, text, sprintf(text, "%d", nth)));
	return control;
}

/* Returns false if there were too few allocations for one to fail. */
bool stop_failing(int control)
{
	char left[16] = "";

	must(pread(control, left, sizeof(left) - 1, 0));
	must(write(control, "0", 1));
	close(control);
	return !atoi(left);
}

bool ask_and_fail(const struct nlmsghdr *request, int nth, struct reply *reply)
{
	int control = fail_allocation(nth);
	bool sent = send_request(request);
	bool failed = stop_failing(control);

	*reply = sent ? read_reply(NULL, NULL) : (struct reply){ .error = ENOBUFS };
	if (options.verbose)
		note("allocation %d: %s: %s", nth, strerror(reply->error), reply->message);
	return failed;
}
