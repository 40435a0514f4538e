// SPDX-License-Identifier: GPL-2.0
/* Numbers with tc's units. A spelling with two meanings is refused, never guessed. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "quantity.h"

#define DIGITS		"0123456789"
#define MAX_NUMBER	64

struct unit {
	enum dimension dimension;
	const char *names;
	real_t scale;
};

static const struct unit units[] = {
	{ TIME, "s sec secs second seconds", SECOND },
	{ TIME, "ms msec msecs milliseconds", MILLISECOND },
	{ TIME, "us usec usecs \u00b5s \u03bcs microseconds", MICROSECOND },
	{ TIME, "ns nsec nsecs nanoseconds", NANOSECOND },
	{ TIME, "min", 60 * SECOND },
	{ SIZE, "b byte bytes", 1 },
	{ SIZE, "k kb kib", 1 << 10 },
	{ SIZE, "m mb mib", 1 << 20 },
	{ SIZE, "g gb gib", 1 << 30 },
	{ SIZE, "kbit", 1 << 7 },
	{ SIZE, "mbit", 1 << 17 },
	{ SIZE, "gbit", 1 << 27 },
};

static real_t rate_scale(const char *unit)
{
	static const char prefixes[] = "kmgt";
	const char *prefix = *unit ? strchr(prefixes, tolower((unsigned char)*unit)) : NULL;
	real_t scale = 1;
	bool binary;

	if (prefix) {
		binary = unit[1] == 'i' || unit[1] == 'I';
		scale = powl(binary ? 1024 : 1000, prefix - prefixes + 1);
		unit += 1 + binary;
	}
	if (!strcasecmp(unit, "bit") || !strcasecmp(unit, "bit/s"))
		return scale / 8;
	return strcasecmp(unit, "bps") ? 0 : scale;
}

real_t unit_scale(enum dimension dimension, const char *unit)
{
	size_t i, length;
	const char *name;

	if (dimension == RATE)
		return rate_scale(unit);
	for (i = 0; i < ARRAY_SIZE(units); i++) {
		if (units[i].dimension != dimension)
			continue;
		for (name = units[i].names; *name; name += length + !!name[length]) {
			length = strcspn(name, " ");
			if (!strncasecmp(name, unit, length) && !unit[length])
				return units[i].scale;
		}
	}
	return 0;
}

static const char *skip_sign(const char *text)
{
	return text + (*text == '+' || *text == '-');
}

bool starts_with_number(const char *text)
{
	text = skip_sign(text);
	return strspn(text + (*text == '.' || *text == ','), DIGITS);
}

struct number {
	real_t value;
	const char *unit;
	char mark;
	bool looks_grouped;	/* as 1,500 or 1.500 does */
};

static bool split_number(const char *text, struct number *number)
{
	const char *digits = skip_sign(text), *mark = digits + strspn(digits, DIGITS), *end = mark;
	char plain[MAX_NUMBER] = "";

	if (*mark == '.' || *mark == ',') {
		number->mark = *mark;
		end += 1 + strspn(mark + 1, DIGITS);
		number->looks_grouped = end - mark == 4 && mark - digits <= 3 && *digits > '0';
	}
	if ((*end == 'e' || *end == 'E') && strspn(skip_sign(end + 1), DIGITS)) {
		end = skip_sign(end + 1);
		end += strspn(end, DIGITS);
		number->looks_grouped = false;
	}
	if (!starts_with_number(text) || end - text >= MAX_NUMBER)
		return false;

	memcpy(plain, text, end - text);
	if (number->mark)
		plain[mark - text] = '.';
	number->value = strtold(plain, NULL);
	number->unit = end + strspn(end, " ");
	return true;
}

static bool is_ambiguous(const struct number *number, enum dimension dimension,
			 const struct notation *notation)
{
	if (!number->looks_grouped)
		return false;
	if (!*number->unit && dimension != TIME && dimension != REAL)
		return true;
	return number->mark == ',' && !notation->comma_is_decimal && notation->decimal_mark != ',';
}

static real_t scale_of(const struct number *number, enum dimension dimension,
		       const struct notation *notation)
{
	if (*number->unit)
		return unit_scale(dimension, number->unit);
	if (dimension == TIME)
		return number->value ? notation->scale : 1;
	return dimension == RATE ? 1.0L / 8 : 1;
}

int quantity_parse(const struct place *place, const struct quantity *quantity, const char *text,
		   struct notation *notation, real_t *value)
{
	static const char *const expected[] = {
		[COUNT] = "a whole number",
		[REAL] = "a number",
		[SIZE] = "a whole number of bytes, such as 1500 or 64kb",
		[RATE] = "a rate, such as 64kbit or 2.5mbit",
		[TIME] = "a time, such as 20ms or 1.5s",
	};
	enum dimension dimension = quantity->dimension;
	struct notation unknown = {};
	struct number number = {};
	real_t scale = 0;

	notation = notation ? notation : &unknown;
	if (split_number(text, &number))
		scale = scale_of(&number, dimension, notation);
	if (scale && is_ambiguous(&number, dimension, notation))
		return fail(place,
			    "%s '%s' is ambiguous: write thousands with no separator, and fractions with a point",
			    quantity->name, text);

	*value = number.value * scale;
	if (!scale || (dimension != REAL && scale == 1 && *value != floorl(*value)))
		return fail(place, "%s '%s' is not %s", quantity->name, text, expected[dimension]);
	if (number.mark && notation->decimal_mark && number.mark != notation->decimal_mark)
		return fail(place, "%s '%s' is ambiguous: earlier lines have '%c' as decimal mark",
			    quantity->name, text, notation->decimal_mark);
	if (number.mark)
		notation->decimal_mark = number.mark;

	/* tc cuts a rate down to whole bytes a second; the nudge keeps 4.9mbit whole. */
	if (dimension != REAL)
		*value = floorl(*value + (dimension == TIME ? 0.5L : 0.001L));
	if (*value < quantity->least || *value > quantity->most)
		return fail(place, "%s '%s' is not between %s and %s", quantity->name, text,
			    quantity_format(dimension, quantity->least).text,
			    quantity_format(dimension, quantity->most).text);
	if (dimension == RATE && strcasestr(number.unit, "bps"))
		remark(place, "as in tc, '%s' counts bytes: it is %s", text,
		       quantity_format(RATE, *value).text);
	return 0;
}

struct phrase quantity_format(enum dimension dimension, real_t value)
{
	static const char *const rates[] = { "bit", "Kbit", "Mbit", "Gbit", "Tbit", NULL };
	static const char *const times[] = { "ns", "us", "ms", "s", NULL };
	const char *const *unit = dimension == RATE ? rates : times;
	struct phrase phrase;

	if (dimension != RATE && dimension != TIME) {
		snprintf(phrase.text, sizeof(phrase.text), "%.16Lg", value);
		return phrase;
	}
	value = dimension == RATE ? value * 8 : value / NANOSECOND;
	for (; unit[1] && fabsl(value) >= 999.95L; unit++)
		value /= 1000;
	snprintf(phrase.text, sizeof(phrase.text), "%.*Lg%s", value < 9999 ? 4 : 7, value,
		 value ? *unit : "");
	return phrase;
}
