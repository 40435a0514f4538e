// SPDX-License-Identifier: GPL-2.0
/* Packet generators. A stored scenario's results depend on the order of the draws: keep it. */
#include <math.h>
#include <string.h>

#include "source.h"

/* SplitMix64. */
static uint64_t draw(uint64_t *state)
{
	uint64_t bits = *state += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return bits ^ bits >> 31;
}

/* Above 0, and at most 1. */
static double draw_fraction(struct source *source)
{
	return ldexp((draw(&source->random) >> 11) + 1, -53);
}

static int64_t draw_between(struct source *source, struct range range)
{
	if (range.low == range.high)
		return range.low;
	return range.low + draw(&source->random) % (range.high - range.low + 1);
}

static real_t draw_period(struct source *source, struct range range)
{
	double alpha = source->spec->alpha;

	switch (source->spec->periods) {
	case EXPONENTIAL:
		return range.low * -log(draw_fraction(source));
	case PARETO:
		return range.low * (alpha - 1) / alpha * pow(draw_fraction(source), -1 / alpha);
	default:
		return draw_between(source, range);
	}
}

/* A packet's time at the rate is on-time, so that a short period still earns its part. */
static void skip_off_periods(struct source *source)
{
	real_t off;

	while (source->clock >= source->on_until && source->clock < source->end) {
		off = draw_period(source, source->spec->off);
		source->clock += off;
		source->on_until += off + draw_period(source, source->spec->on);
	}
}

/* Before the first packet the size is 0, so an evenly spaced source begins at its start. */
static void wait_for_next(struct source *source)
{
	const struct source_spec *spec = source->spec;

	if (spec->kind == POISSON)
		source->clock -= log(draw_fraction(source)) *
				 time_of((spec->size.low + spec->size.high) / 2.0L, spec->rate);
	if (spec->kind == CONSTANT || spec->kind == ONOFF)
		source->clock += time_of(source->size, spec->rate);
	if (spec->kind == ONOFF)
		skip_off_periods(source);
}

static uint64_t shape(struct source *source)
{
	const struct source_spec *spec = source->spec;
	uint64_t time = to_tick(source->clock), conforming;

	if (spec->shaped) {
		conforming = to_tick(fmaxl(source->bucket_full -
					   time_of(spec->burst - source->size, spec->shaped), 0));
		time = conforming > time ? conforming : time;
	}
	if (spec->align && time != NEVER)
		time += (spec->align - time % spec->align) % spec->align;
	if (spec->shaped)
		source->bucket_full = fmaxl(source->bucket_full, time) +
				      time_of(source->size, spec->shaped);
	return time;
}

void source_advance(struct source *source, uint64_t now)
{
	const struct source_spec *spec = source->spec;

	wait_for_next(source);
	source->size = draw_between(source, spec->size);
	source->time = spec->kind == GREEDY ? now : shape(source);
	if (source->time >= source->end || (spec->packets && source->made >= spec->packets))
		source->time = NEVER;
	source->made++;
}

/* The address @offset after @first. Without one, the host has an address that is no other's. */
static struct address address_of(struct address first, int line, uint32_t offset)
{
	int i;

	if (!first.version) {
		first.bytes[0] = 0xff;
		memcpy(&first.bytes[4], &line, sizeof(line));
	}
	for (i = 15; i >= 12; i--, offset >>= 8) {
		offset += first.bytes[i];
		first.bytes[i] = offset;
	}
	return first;
}

void source_init(struct source *source, const struct scenario *scenario, int line, int copy,
		 uint32_t number)
{
	const struct source_spec *spec = &scenario->sources[line];
	uint64_t seed = scenario->seed, start;

	seed = draw(&seed) + (uint64_t)line * MAX_SOURCES + copy;
	*source = (struct source){
		.spec = spec,
		.class = source_class(spec, copy),
		.number = number,
		.from = address_of(spec->from, line, copy % spec->count % spec->hosts),
		.to = address_of(spec->to, line, copy % spec->count % spec->hosts),
		.random = draw(&seed),
		.end = scenario->duration ?: INT64_MAX,
	};
	if (spec->stop && (uint64_t)spec->stop < source->end)
		source->end = spec->stop;

	start = draw_between(source, spec->start);
	source->clock = start;
	if (spec->kind == ONOFF)
		source->on_until = start + draw_period(source, spec->on);
	source_advance(source, start);
}
