// SPDX-License-Identifier: GPL-2.0
/* One KUnit case in user space: its failures and its deferred actions. */
#include <setjmp.h>

#include <kunit/test.h>

#define MAX_ACTIONS 64

struct action {
	kunit_action_t *function;
	void *context;
};

static struct action actions[MAX_ACTIONS];
static unsigned int pending;
static jmp_buf abort_case;
static bool failed;

int kunit_add_action_or_reset(struct kunit *test, kunit_action_t *action, void *context)
{
	if (pending == MAX_ACTIONS) {
		action(context);
		return -ENOMEM;
	}
	actions[pending++] = (struct action){ action, context };
	return 0;
}

void kunit_release_action(struct kunit *test, kunit_action_t *action, void *context)
{
	for (unsigned int i = pending; i--;) {
		if (actions[i].function != action || actions[i].context != context)
			continue;
		memmove(&actions[i], &actions[i + 1], (--pending - i) * sizeof(*actions));
		action(context);
		return;
	}
}

void kunit_fail(bool fatal, const char *file, int line, const char *format, ...)
{
	va_list arguments;

	printf("# %s:%d: ", file, line);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
	failed = true;
	if (fatal)
		longjmp(abort_case, 1);
}

bool kunit_passes(void (*run_case)(struct kunit *test), const void *param)
{
	struct kunit test = { param };

	failed = false;
	if (!setjmp(abort_case))
		run_case(&test);
	for (; pending; pending--)
		actions[pending - 1].function(actions[pending - 1].context);
	return !failed;
}
