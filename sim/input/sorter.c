// SPDX-License-Identifier: GPL-2.0
/*
 * Running a hundred filters for each packet would take most of a run's time, so the verdicts
 * are remembered.
 *
 * Filters are deterministic: what they load next depends only on what they have loaded so
 * far. So the loads that led to a verdict are a path in a tree, with a load at each node and
 * a branch for each value. Another packet that has the same values along the path gets the same
 * verdict, after a handful of loads. The tree is in a table of fixed size, which starts
 * afresh when it is full.
 *
 * A sender's port would make a new branch for each connection. But most loads are only
 * compared for equality, and then all values that equal no constant share one branch.
 */
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "sorter.h"

#define TABLE_BITS	15
#define MOST_NODES	(1U << (TABLE_BITS - 1))
#define MOST_LOADS	32

/* Values that no load gives. */
#define OUT_OF_RANGE	(1ULL << 32)
#define ANY_OTHER	(OUT_OF_RANGE + 1)

/* The instruction that loads something, wherever it occurs. */
struct site {
	uint32_t code, k;
	bool exact;		/* some filter does more with it than to compare it */
	uint32_t *constants;	/* sorted, once all are known */
	int count;
};

/* With an index register, one site can load from many places. */
struct load {
	const struct site *site;
	uint32_t index;
};

/* A load, or with no site a verdict. It is found by its parent and the value there. */
struct node {
	uint64_t value;
	uint32_t parent;
	uint32_t number;	/* from 1; 0 in a free place */
	struct load load;
	int class;
};

struct filter {
	struct bpf_program program;
	struct site **sites;	/* for each instruction */
	int class;
};

struct packet_view {
	const uint8_t *data;
	uint32_t kept, length;
};

struct sorter {
	struct filter *filters;
	int filter_count;
	void *sites;
	uint32_t node_count;
	struct node nodes[1 << TABLE_BITS];
	struct load path[MOST_LOADS];	/* of the packet that the filters are running on */
	int path_length;		/* more than fits, if it is too long to remember */
};

static int compare_numbers(const void *a, const void *b)
{
	return (*(const uint32_t *)a > *(const uint32_t *)b) -
	       (*(const uint32_t *)a < *(const uint32_t *)b);
}

static int compare_sites(const void *first, const void *second)
{
	const struct site *a = first, *b = second;

	return compare_numbers(&a->code, &b->code) ?: compare_numbers(&a->k, &b->k);
}

static bool reads_packet(uint16_t code)
{
	return (BPF_CLASS(code) == BPF_LD || BPF_CLASS(code) == BPF_LDX) &&
	       BPF_MODE(code) != BPF_IMM && BPF_MODE(code) != BPF_MEM;
}

/* Note what is done with the accumulator from instruction @at on, until it is loaded anew. */
static void follow_uses(struct site *site, const struct bpf_insn *code, uint32_t at, bool *seen)
{
	for (; !seen[at] && !site->exact; at++) {
		const struct bpf_insn *insn = &code[at];

		seen[at] = true;
		if (insn->code == (BPF_JMP | BPF_JEQ | BPF_K)) {
			site->constants = grow(site->constants, site->count, sizeof(insn->k));
			site->constants[site->count++] = insn->k;
			follow_uses(site, code, at + 1 + insn->jt, seen);
			at += insn->jf;
		} else if (BPF_CLASS(insn->code) == BPF_LD || insn->code == (BPF_RET | BPF_K)) {
			return;
		} else if (BPF_CLASS(insn->code) != BPF_LDX) {
			site->exact = true;
		}
	}
}

static struct site *find_site(struct sorter *sorter, const struct bpf_insn *insn)
{
	struct site *site = allocate(1, sizeof(*site)), **found;

	*site = (struct site){ insn->code, insn->k, BPF_CLASS(insn->code) == BPF_LDX };
	found = tsearch(site, &sorter->sites, compare_sites);
	if (!found)
		exit(finish_program(fail(NULL, "out of memory")));
	if (*found != site)
		free(site);
	return *found;
}

static void study(struct sorter *sorter, struct filter *filter)
{
	const struct bpf_insn *code = filter->program.bf_insns;
	uint32_t length = filter->program.bf_len, at;
	bool *seen = allocate(length, sizeof(*seen));

	filter->sites = allocate(length, sizeof(*filter->sites));
	for (at = 0; at < length; at++) {
		if (!reads_packet(code[at].code))
			continue;
		filter->sites[at] = find_site(sorter, &code[at]);
		memset(seen, 0, length * sizeof(*seen));
		follow_uses(filter->sites[at], code, at + 1, seen);
	}
	free(seen);
}

static void sort_constants(const void *entry, VISIT visit, int depth)
{
	struct site *site = *(struct site *const *)entry;

	if ((visit == leaf || visit == postorder) && site->count)
		qsort(site->constants, site->count, sizeof(*site->constants), compare_numbers);
}

static void free_site(void *site)
{
	free(((struct site *)site)->constants);
	free(site);
}

void sorter_free(struct sorter *sorter)
{
	if (!sorter)
		return;
	while (sorter->filter_count--) {
		pcap_freecode(&sorter->filters[sorter->filter_count].program);
		free(sorter->filters[sorter->filter_count].sites);
	}
	tdestroy(sorter->sites, free_site);
	free(sorter->filters);
	free(sorter);
}

/* Only "protochain" loops, and a packet could make it do so for ever. */
static bool loops(const struct bpf_program *program)
{
	uint32_t at;

	for (at = 0; at < program->bf_len; at++)
		if (program->bf_insns[at].code == (BPF_JMP | BPF_JA) &&
		    program->bf_insns[at].k >= program->bf_len)
			return true;
	return false;
}

struct sorter *sorter_create(const struct scenario *scenario, pcap_t *pcap)
{
	struct sorter *sorter = allocate(1, sizeof(*sorter));
	const struct match *match;
	const char *fault = NULL;

	sorter->filters = allocate(scenario->match_count, sizeof(*sorter->filters));
	while (sorter->filter_count < scenario->match_count && !fault) {
		struct filter *filter = &sorter->filters[sorter->filter_count];

		match = &scenario->matches[sorter->filter_count++];
		filter->class = match->class;
		if (pcap_compile(pcap, &filter->program, match->expression, true,
				 PCAP_NETMASK_UNKNOWN))
			fault = pcap_geterr(pcap);
		else if (loops(&filter->program))
			fault = "'protochain' is not supported";
		else
			study(sorter, filter);
	}
	if (fault) {
		fail(&match->place, "match \"%s\": %s", match->expression, fault);
		sorter_free(sorter);
		return NULL;
	}
	twalk(sorter->sites, sort_constants);
	return sorter;
}

static uint64_t fetch(struct load load, const struct packet_view *packet)
{
	uint32_t code = load.site->code, value = 0;
	uint64_t at = (uint64_t)load.index + load.site->k;
	uint64_t end = at + (BPF_SIZE(code) == BPF_W ? 4 : BPF_SIZE(code) == BPF_H ? 2 : 1);

	if (BPF_MODE(code) == BPF_LEN)
		return packet->length;
	if (end > packet->kept)
		return OUT_OF_RANGE;
	while (at < end)
		value = value << 8 | packet->data[at++];
	return BPF_MODE(code) == BPF_MSH ? 4 * (value & 0xf) : value;
}

/* The value as far as any filter can tell it from another. */
static uint64_t branch_of(struct load load, const struct packet_view *packet)
{
	uint64_t value = fetch(load, packet);
	const uint32_t *constants = load.site->constants;
	int count = load.site->count;

	if (load.site->exact || value == OUT_OF_RANGE)
		return value;
	for (; count > 1; count -= count / 2)
		constants += constants[count / 2] <= value ? count / 2 : 0;
	return count && *constants == value ? value : ANY_OTHER;
}

static void note_load(struct sorter *sorter, struct load load)
{
	int i;

	for (i = 0; i < sorter->path_length && i < MOST_LOADS; i++)
		if (sorter->path[i].site == load.site && sorter->path[i].index == load.index)
			return;
	if (i < MOST_LOADS)
		sorter->path[i] = load;
	sorter->path_length = i + 1;
}

struct machine {
	uint32_t a, x;
	uint32_t memory[BPF_MEMWORDS];
};

static uint32_t calculate(uint16_t operation, uint32_t a, uint32_t b)
{
	switch (operation) {
	case BPF_ADD:
		return a + b;
	case BPF_SUB:
		return a - b;
	case BPF_MUL:
		return a * b;
	case BPF_DIV:
		return a / b;
	case BPF_MOD:
		return a % b;
	case BPF_OR:
		return a | b;
	case BPF_AND:
		return a & b;
	case BPF_XOR:
		return a ^ b;
	case BPF_LSH:
		return b < 32 ? a << b : 0;
	case BPF_RSH:
		return b < 32 ? a >> b : 0;
	default:
		return -a;
	}
}

static uint32_t jump(const struct bpf_insn *insn, uint32_t a, uint32_t b)
{
	uint16_t test = BPF_OP(insn->code);

	if (test == BPF_JA)
		return insn->k;
	if (test == BPF_JEQ ? a == b : test == BPF_JGT ? a > b : test == BPF_JGE ? a >= b : a & b)
		return insn->jt;
	return insn->jf;
}

/* libpcap's own interpreter does not tell what it loads. */
static bool accepts(struct sorter *sorter, const struct filter *filter,
		    const struct packet_view *packet)
{
	struct machine cpu = {};
	uint32_t at;

	for (at = 0;; at++) {
		const struct bpf_insn *insn = &filter->program.bf_insns[at];
		uint32_t operand = BPF_SRC(insn->code) == BPF_X ? cpu.x : insn->k;
		uint16_t code = insn->code, operation = BPF_OP(code);
		struct load load = { filter->sites[at], BPF_MODE(code) == BPF_IND ? cpu.x : 0 };
		uint64_t value;

		switch (BPF_CLASS(code)) {
		case BPF_LD:
		case BPF_LDX:
			if (load.site)
				note_load(sorter, load);
			value = load.site ? fetch(load, packet) :
				BPF_MODE(code) == BPF_MEM ? cpu.memory[insn->k] : insn->k;
			if (value == OUT_OF_RANGE)
				return false;
			*(BPF_CLASS(code) == BPF_LD ? &cpu.a : &cpu.x) = value;
			break;
		case BPF_ST:
		case BPF_STX:
			cpu.memory[insn->k] = BPF_CLASS(code) == BPF_ST ? cpu.a : cpu.x;
			break;
		case BPF_ALU:
			if (!operand && (operation == BPF_DIV || operation == BPF_MOD))
				return false;
			cpu.a = calculate(operation, cpu.a, operand);
			break;
		case BPF_JMP:
			at += jump(insn, cpu.a, operand);
			break;
		case BPF_RET:
			return BPF_RVAL(code) == BPF_A ? cpu.a : insn->k;
		default:
			if (BPF_MISCOP(code) == BPF_TAX)
				cpu.x = cpu.a;
			else
				cpu.a = cpu.x;
		}
	}
}

/* The node, or the free place for it. */
static struct node *place_of(struct sorter *sorter, uint32_t parent, uint64_t value)
{
	uint32_t at = (value + ((uint64_t)parent << 34)) * 0x9e3779b97f4a7c15 >> (64 - TABLE_BITS);
	struct node *node = &sorter->nodes[at];

	while (node->number && (node->parent != parent || node->value != value))
		node = &sorter->nodes[++at % ARRAY_SIZE(sorter->nodes)];
	return node;
}

static void remember(struct sorter *sorter, const struct packet_view *packet, int class)
{
	uint32_t parent = 0;
	uint64_t value = 0;
	int i;

	if (sorter->node_count + MOST_LOADS >= MOST_NODES) {
		memset(sorter->nodes, 0, sizeof(sorter->nodes));
		sorter->node_count = 0;
	}
	for (i = 0; i <= sorter->path_length; i++) {
		struct load load = i < sorter->path_length ? sorter->path[i] : (struct load){};
		struct node *node = place_of(sorter, parent, value);

		if (!node->number)
			*node = (struct node){ value, parent, ++sorter->node_count, load, class };
		parent = node->number;
		value = load.site ? branch_of(load, packet) : 0;
	}
}

int sorter_class(struct sorter *sorter, const uint8_t *data, uint32_t kept, uint32_t length)
{
	const struct packet_view packet = { data, kept, length };
	const struct node *node = place_of(sorter, 0, 0);
	int class = NONE, i;

	while (node->number && node->load.site)
		node = place_of(sorter, node->number, branch_of(node->load, &packet));
	if (node->number)
		return node->class;

	sorter->path_length = 0;
	for (i = 0; i < sorter->filter_count && class == NONE; i++)
		if (accepts(sorter, &sorter->filters[i], &packet))
			class = sorter->filters[i].class;
	if (sorter->path_length <= MOST_LOADS)
		remember(sorter, &packet, class);
	return class;
}
