// SPDX-License-Identifier: GPL-2.0
/* Messages and memory. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util.h"

static PRINTS(3, 0) void say(const struct place *place, const char *kind, const char *format,
			       va_list arguments)
{
	fprintf(stderr, "%s: ", program_name);
	if (place && place->line)
		fprintf(stderr, "%s:%lu: ", place->file, place->line);
	else if (place)
		fprintf(stderr, "%s: ", place->file);
	fputs(kind, stderr);
	vfprintf(stderr, format, arguments);
	fputc('\n', stderr);
}

int fail(const struct place *place, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say(place, "", format, arguments);
	va_end(arguments);
	return -1;
}

void remark(const struct place *place, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say(place, "note: ", format, arguments);
	va_end(arguments);
}

int finish_program(int status)
{
	bool failed = ferror(stdout);

	if (fclose(stdout) || failed)
		status = fail(NULL, "cannot write standard output: %s", strerror(errno));
	return status ? EXIT_FAILURE : EXIT_SUCCESS;
}

static void *must_exist(void *memory)
{
	if (!memory) {
		fail(NULL, "out of memory");
		exit(EXIT_FAILURE);
	}
	return memory;
}

void *allocate(size_t count, size_t size)
{
	return must_exist(calloc(count ? count : 1, size));
}

char *copy_string(const char *string)
{
	return must_exist(strdup(string));
}

char *format_string(const char *format, ...)
{
	va_list arguments;
	char *string;

	va_start(arguments, format);
	if (vasprintf(&string, format, arguments) < 0)
		string = NULL;
	va_end(arguments);
	return must_exist(string);
}

void *grow(void *array, size_t used, size_t size)
{
	if (used & (used - 1))
		return array;
	return must_exist(reallocarray(array, used ? 2 * used : 1, size));
}

void list_append(char *list, size_t size, const char *item)
{
	size_t used = strlen(list);

	snprintf(list + used, size - used, "%s%s", used ? ", " : "", item);
}
