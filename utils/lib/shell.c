// SPDX-License-Identifier: GPL-2.0
/* The words of a shell command: quotes, variables and arithmetic. */
#include <ctype.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "shell.h"

#define NAME_LETTERS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789"
#define BLANKS		" \t"
#define MAX_NESTING	32

/* A variable is one string, NAME=VALUE. */
static int compare_variables(const void *first, const void *second)
{
	const char *a = first, *b = second;
	size_t length = strspn(a, NAME_LETTERS), other = strspn(b, NAME_LETTERS);

	return length != other ? (length > other) - (length < other) : memcmp(a, b, length);
}

/* NULL if the script has not set it. */
static const char *value_of(const struct shell *shell, const char *name)
{
	char **found = tfind(name, &shell->variables, compare_variables);
	int i;

	for (i = shell->earlier_count; i--;)
		if (!compare_variables(shell->earlier[i], name))
			return strchr(shell->earlier[i], '=') + 1;
	return found ? strchr(*found, '=') + 1 : NULL;
}

size_t shell_assigns(const char *word)
{
	size_t length = isdigit((unsigned char)*word) ? 0 : strspn(word, NAME_LETTERS);

	return word[length] == '=' ? length : 0;
}

int shell_assign(struct shell *shell, const char *word, bool certain, const struct place *place)
{
	char *variable, **entry;

	if (!value_of(shell, word) && shell->variable_count++ == MAX_VARIABLES)
		return fail(place, "more than %d variables", MAX_VARIABLES);
	variable = certain ? copy_string(word) :
		   format_string("%.*s=%c", (int)shell_assigns(word), word, UNKNOWABLE);
	entry = tsearch(variable, &shell->variables, compare_variables);
	if (!entry) {
		free(variable);
		return fail(place, "out of memory");
	}
	if (*entry != variable)
		free(*entry);
	*entry = variable;
	return 0;
}

void shell_free(struct shell *shell)
{
	tdestroy(shell->variables, free);
}

/* $((...)), with + - * / % and brackets. */
struct sum {
	const struct shell *shell;
	const char *at;
	bool failed;
};

static long long add_up(struct sum *sum, int depth);

static long long number_in(struct sum *sum, const char *text, const char **end)
{
	char *rest;
	long long value = strtoll(text, &rest, 0);

	sum->failed |= rest == text || llabs(value / 2) >= INT64_MAX / 2 || (!end && *rest);
	if (end)
		*end = rest;
	return value;
}

static long long operand(struct sum *sum, int depth)
{
	const char *at = sum->at + strspn(sum->at, BLANKS), *value;
	long long result;
	bool braced;

	if (*at == '(' && depth < MAX_NESTING) {
		sum->at = at + 1;
		result = add_up(sum, depth + 1);
		sum->failed |= *sum->at != ')';
		sum->at += *sum->at == ')';
		return result;
	}
	if (isdigit((unsigned char)*at) || *at == '-')
		return number_in(sum, at, &sum->at);

	at += *at == '$';
	braced = *at == '{';
	at += braced;
	value = value_of(sum->shell, at);
	sum->at = at + strspn(at, NAME_LETTERS);
	sum->at += braced && *sum->at == '}';
	return number_in(sum, value ?: "", NULL);
}

static char take_operator(struct sum *sum, const char *operators)
{
	sum->at += strspn(sum->at, BLANKS);
	return !sum->failed && *sum->at && strchr(operators, *sum->at) ? *sum->at++ : 0;
}

static long long multiply(struct sum *sum, int depth)
{
	long long result = operand(sum, depth), other;
	char sign;

	while ((sign = take_operator(sum, "*/%"))) {
		other = operand(sum, depth);
		if (sign == '*')
			sum->failed |= __builtin_mul_overflow(result, other, &result);
		else if (other <= 0)
			sum->failed = true;
		else
			result = sign == '/' ? result / other : result % other;
	}
	return result;
}

static long long add_up(struct sum *sum, int depth)
{
	long long result = multiply(sum, depth), other;
	char sign;

	while ((sign = take_operator(sum, "+-"))) {
		other = multiply(sum, depth);
		sum->failed |= sign == '+' ? __builtin_add_overflow(result, other, &result) :
					     __builtin_sub_overflow(result, other, &result);
	}
	return result;
}

struct splitter {
	struct shell *shell;
	struct simple_command *command;
	const char *at;
	char *end;		/* of what is stored */
	char *word;		/* NULL between words */
	char redirection;	/* what the next word names: '>' a file, '<' a document */
	bool overflow;
};

static void begin_word(struct splitter *splitter)
{
	splitter->word = splitter->word ?: splitter->end;
}

static void put(struct splitter *splitter, char letter)
{
	begin_word(splitter);
	if (splitter->end - splitter->command->storage >= MAX_COMMAND)
		splitter->overflow = true;
	else
		*splitter->end++ = letter;
}

static void end_word(struct splitter *splitter)
{
	struct simple_command *command = splitter->command;

	if (!splitter->word)
		return;
	splitter->overflow |= command->count == MAX_ARGUMENTS ||
			      splitter->end - command->storage >= MAX_COMMAND;
	if (splitter->overflow)
		return;
	*splitter->end++ = '\0';
	if (splitter->redirection == '<')
		command->here_document = splitter->word;
	else if (!splitter->redirection)
		command->words[command->count++] = splitter->word;
	splitter->redirection = 0;
	splitter->word = NULL;
}

static bool in_assignment(struct splitter *splitter)
{
	const struct simple_command *command = splitter->command;

	*splitter->end = '\0';
	return splitter->word && shell_assigns(splitter->word) &&
	       (!command->count || shell_assigns(command->words[command->count - 1]) ||
		!strcmp(command->words[0], "export") || !strcmp(command->words[0], "readonly"));
}

/* Put in the @value, or NULL, of the text from @from up to where the splitter is. */
static void substitute(struct splitter *splitter, const char *from, const char *value,
		       size_t length, bool quoted)
{
	struct simple_command *command = splitter->command;

	if ((!value || memchr(value, UNKNOWABLE, length)) && !*command->unknown)
		snprintf(command->unknown, sizeof(command->unknown), "%.*s",
			 (int)(splitter->at - from), from);
	if (!value)
		return put(splitter, UNKNOWABLE);
	quoted = quoted || in_assignment(splitter);
	for (; length && !splitter->overflow; length--, value++) {
		if (!quoted && strchr(BLANKS, *value))
			end_word(splitter);
		else
			put(splitter, *value);
	}
}

/* Just past the bracket that closes the one at @open, or the end of the line. */
static const char *past_brackets(const char *open, char close)
{
	const char *at = open + 1;
	int depth = 1;

	for (; *at && depth; at++)
		depth += *at == close ? -1 : *at == *open;
	return at;
}

/* Scripts often ask where tc is. */
static bool finds_tc(const char *text, const char *end)
{
	static const char *const forms[] = { "which tc", "command -v tc", "type -p tc" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(forms); i++)
		if ((size_t)(end - text) == strlen(forms[i]) && !memcmp(text, forms[i], end - text))
			return true;
	return false;
}

/* ${NAME} or ${NAME:-DEFAULT} */
static void expand_braces(struct splitter *splitter, const char *from, bool quoted)
{
	const char *name = from + 2, *rest = name + strspn(name, NAME_LETTERS);
	const char *value = value_of(splitter->shell, name);
	size_t length;

	splitter->at = past_brackets(from + 1, '}');
	if (rest[0] == ':' && rest[1] == '-' && !(value && *value)) {
		length = strcspn(rest + 2, "}$`\"'");
		value = rest[2 + length] == '}' ? rest + 2 : NULL;
	} else {
		value = *rest == '}' || !strncmp(rest, ":-", 2) ? value : NULL;
		length = value ? strlen(value) : 0;
	}
	substitute(splitter, from, value, length, quoted);
}

static void expand(struct splitter *splitter, bool quoted)
{
	const char *from = splitter->at, *value = NULL;
	char digits[24];

	if (*from == '`') {
		splitter->at = past_brackets(from, '`');
		value = finds_tc(from + 1, splitter->at - 1) ? "tc" : NULL;
	} else if (from[1] == '{') {
		return expand_braces(splitter, from, quoted);
	} else if (from[1] == '[' || (from[1] == '(' && from[2] == '(')) {
		struct sum sum = { splitter->shell, from + 2 };

		splitter->at = past_brackets(from + 1, from[1] == '[' ? ']' : ')');
		snprintf(digits, sizeof(digits), "%lld", add_up(&sum, 0));
		value = !sum.failed && sum.at + 1 == splitter->at ? digits : NULL;
	} else if (from[1] == '(') {
		splitter->at = past_brackets(from + 1, ')');
		value = finds_tc(from + 2, splitter->at - 1) ? "tc" : NULL;
	} else if (from[1] && strchr("@*#?$!", from[1])) {
		splitter->at += 2;
	} else {
		splitter->at += 1 + strspn(from + 1, NAME_LETTERS);
		value = splitter->at == from + 1 ? "$" : value_of(splitter->shell, from + 1);
	}
	substitute(splitter, from, value, value ? strlen(value) : 0, quoted);
}

static void expand_in_command(struct splitter *splitter, bool quoted)
{
	struct simple_command *command = splitter->command;
	int count = 0;

	*splitter->end = '\0';
	while (count < command->count && shell_assigns(command->words[count]))
		count++;
	if (count == command->count && splitter->word && shell_assigns(splitter->word)) {
		splitter->shell->earlier = command->words;
		splitter->shell->earlier_count = count;
	}
	expand(splitter, quoted);
	splitter->shell->earlier_count = 0;
}

static bool expands(const struct splitter *splitter)
{
	return !splitter->shell->literal && (*splitter->at == '$' || *splitter->at == '`');
}

/* Return false if the quotation mark is not closed. */
static bool take_quoted(struct splitter *splitter)
{
	char mark = *splitter->at++;

	begin_word(splitter);
	while (*splitter->at != mark) {
		const char *at = splitter->at;

		if (!*at)
			return false;
		if (mark == '"' && expands(splitter)) {
			expand_in_command(splitter, true);
			continue;
		}
		splitter->at += mark == '"' && *at == '\\' && at[1] && strchr("\"\\$`", at[1]);
		put(splitter, *splitter->at++);
	}
	splitter->at++;
	return true;
}

static void take_redirection(struct splitter *splitter)
{
	const char *at = splitter->at;

	/* The 2 of 2>/dev/null. */
	if (splitter->word && splitter->end == splitter->word + 1 &&
	    isdigit((unsigned char)*splitter->word)) {
		splitter->end = splitter->word;
		splitter->word = NULL;
	}
	end_word(splitter);
	splitter->at += strspn(at, "<>&");
	splitter->redirection = splitter->at == at + 2 && !strncmp(at, "<<", 2) ? '<' : '>';
	splitter->at += splitter->redirection == '<' && *splitter->at == '-';
}

/* Return true if the command ends here. */
static bool take_separator(struct splitter *splitter)
{
	const char *at = splitter->at;
	char *next = &splitter->command->next;

	if (!strchr(";&|()", *at))
		return false;
	splitter->at++;
	if (at[1] == *at && (*at == '&' || *at == '|')) {
		*next = *at == '&' ? 'a' : 'o';
		splitter->at++;
	} else {
		*next = *at == '|' || *at == '(' ? *at : ';';
	}
	return true;
}

int shell_split(struct shell *shell, const char **line, const struct place *place,
		struct simple_command *command)
{
	struct splitter splitter = { shell, command, *line, command->storage };

	command->count = 0;
	command->next = 0;
	command->here_document = NULL;
	*command->unknown = '\0';
	while (*splitter.at && !splitter.overflow) {
		const char *at = splitter.at;

		if (strchr(BLANKS, *at)) {
			end_word(&splitter);
			splitter.at++;
		} else if (*at == '#' && !splitter.word) {
			splitter.at += strlen(at);
		} else if (*at == '"' || *at == '\'') {
			if (!take_quoted(&splitter))
				return fail(place, "a quotation mark is not closed on its line");
		} else if (expands(&splitter)) {
			expand_in_command(&splitter, false);
		} else if (!shell->literal && (strchr("<>", *at) || !strncmp(at, "&>", 2))) {
			take_redirection(&splitter);
		} else {
			if (!shell->literal && take_separator(&splitter))
				break;
			splitter.at += *at == '\\' && at[1];
			put(&splitter, *splitter.at++);
		}
	}
	end_word(&splitter);
	*line = splitter.at;
	if (splitter.overflow)
		return fail(place, "the command has more than %d words or %d bytes", MAX_ARGUMENTS,
			    MAX_COMMAND);
	return 0;
}
